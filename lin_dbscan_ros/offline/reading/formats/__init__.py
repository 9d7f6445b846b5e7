"""Files that hold one frame each. Readers' errors give the cause; the caller adds the name.

PCD and PLY are parsed here, not by a library. Open3D loses an organised cloud's shape, answers a
damaged file with an empty cloud, and is absent on many robots; pypcd4 reads no PLY and no PCD of
version .5; and both give memory to whatever a header claims. Tests compare us with both.
"""
