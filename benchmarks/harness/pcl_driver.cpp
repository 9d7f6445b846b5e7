// PCL's VoxelGrid, plane RANSAC and Euclidean clustering, callable from Python.
#define PCL_NO_PRECOMPILE  // Compile the templates here, at -O3, and do not take the library's.
#include <pcl/filters/extract_indices.h>
#include <pcl/filters/voxel_grid.h>
#include <pcl/point_types.h>
#include <pcl/sample_consensus/ransac.h>
#include <pcl/sample_consensus/sac_model_plane.h>
#include <pcl/segmentation/extract_clusters.h>

using Point = pcl::PointXYZ;
using Cloud = pcl::PointCloud<Point>;
static std::vector<Cloud::Ptr> frames;

// Not timed: a user of PCL has the frame in this form already. Returns the frame's number.
extern "C" int add_frame(const Point* points, int count) {
  frames.emplace_back(new Cloud)->assign(points, points + count);
  frames.back()->is_dense = false;
  return static_cast<int>(frames.size()) - 1;
}

// The steps of SACSegmentation, which would compile every other model and method too.
static Cloud::Ptr without_plane(const Cloud::Ptr& cloud, float thickness, int rounds) {
  const auto model = std::make_shared<pcl::SampleConsensusModelPlane<Point>>(cloud);
  pcl::RandomSampleConsensus<Point> ransac(model, thickness);
  ransac.setMaxIterations(rounds);
  ransac.computeModel();
  const auto plane = std::make_shared<pcl::Indices>();
  ransac.getInliers(*plane);

  const Cloud::Ptr rest(new Cloud);
  pcl::ExtractIndices<Point> extraction;
  extraction.setInputCloud(cloud);
  extraction.setIndices(plane);
  extraction.setNegative(true);
  extraction.filter(*rest);
  return rest;
}

// With no `rounds` of RANSAC, the plane stays.
extern "C" int count_clusters(int frame, float leaf, float tolerance, float thickness, int rounds) {
  const Cloud::Ptr thinned(new Cloud);
  pcl::VoxelGrid<Point> filter;
  filter.setInputCloud(frames.at(frame));
  filter.setLeafSize(leaf, leaf, leaf);
  filter.filter(*thinned);

  std::vector<pcl::PointIndices> clusters;
  pcl::EuclideanClusterExtraction<Point> extraction;
  extraction.setInputCloud(rounds ? without_plane(thinned, thickness, rounds) : thinned);
  extraction.setClusterTolerance(tolerance);
  extraction.extract(clusters);
  return static_cast<int>(clusters.size());
}
