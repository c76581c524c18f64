// Which tensors the algebraic algorithm can start from, and in which order the other sets follow.
// Only shapes matter here.
#pragma once

#include <vector>

#include "pelorus/tensors.h"

namespace pelorus::tensor {

// T^(m,g) and T^(m,h). With g == h this is the plain CPD of one tensor.
struct Triple {
  int m = 0;
  int g = 0;
  int h = 0;
};

// A^(to) follows from A^(from) through T^(from,to).
struct Hop {
  int from = 0;
  int to = 0;
};

struct Route {
  Triple triple;
  bool overdetermined = false;  // Then g == h, and T^(m,g) is diagonalised directly.
  std::vector<Hop> hops;        // To every set outside the triple.
};

// Sets that pairs connect, directly or through others. Each group is a problem of its own.
struct Group {
  std::vector<int> sets;
  CoupledTensors tensors;  // With the sets renumbered from 0.
};

std::vector<Group> SplitIntoGroups(const CoupledTensors& tensors);

// The largest R for which the vectors of Theorem 2 are no more than the dimensions that they live in.
int CountingBound(int sensors_m, int sensors_g, int sensors_h, bool one_tensor);

// Up to `limit` routes of one kind through one group at this rank, the most promising first.
std::vector<Route> OverdeterminedRoutes(const CoupledTensors& group, int rank, int limit);
std::vector<Route> DetectionRoutes(const CoupledTensors& group, int rank, int limit);

// The largest rank, up to `limit`, at which the group has a route. Rank 1 always has.
int HighestRoutedRank(const CoupledTensors& group, int limit);

}  // namespace pelorus::tensor
