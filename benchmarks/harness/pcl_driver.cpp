// PCL's VoxelGrid and Euclidean clustering, callable from Python.
#define PCL_NO_PRECOMPILE  // Compile the templates here, at -O3, and do not take the library's.
#include <pcl/filters/voxel_grid.h>
#include <pcl/point_types.h>
#include <pcl/segmentation/extract_clusters.h>

using Cloud = pcl::PointCloud<pcl::PointXYZ>;
static const Cloud::Ptr frame(new Cloud);

// Not timed: a user of PCL has the frame in this form already.
extern "C" void set_frame(const pcl::PointXYZ* points, int count) {
  frame->assign(points, points + count);
  frame->is_dense = false;
}

extern "C" int count_clusters(float leaf, float tolerance) {
  const Cloud::Ptr thinned(new Cloud);
  pcl::VoxelGrid<pcl::PointXYZ> filter;
  filter.setInputCloud(frame);
  filter.setLeafSize(leaf, leaf, leaf);
  filter.filter(*thinned);

  std::vector<pcl::PointIndices> clusters;
  pcl::EuclideanClusterExtraction<pcl::PointXYZ> extraction;
  extraction.setInputCloud(thinned);
  extraction.setClusterTolerance(tolerance);
  extraction.extract(clusters);
  return static_cast<int>(clusters.size());
}
