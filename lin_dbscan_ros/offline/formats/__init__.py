"""Files that hold one frame each. Readers' errors give the cause; the caller adds the name."""
