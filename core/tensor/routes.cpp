#include "core/tensor/routes.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>

namespace pelorus::tensor {
namespace {

// Omega has R^4 entries: 655 MB at this rank.
constexpr int kMaxDetectionRank = 80;

// The most independent slices that T^(m,n) can have; 0 if it is absent.
Eigen::Index SliceRank(const CoupledTensors& tensors, int m, int n) {
  const int place = tensors.Find(m, n);
  if (place < 0) return 0;
  const Matrix& slices = tensors.pairs()[place].slices;
  return std::min(slices.rows(), slices.cols());
}

bool CanHop(const CoupledTensors& tensors, int from, int to, int rank) {
  const Eigen::Index known = tensors.sensors()[from], unknown = tensors.sensors()[to];
  const Eigen::Index slices = SliceRank(tensors, from, to);
  if (slices == 0) return false;
  // Either A^(from) can be inverted, or the span of the slices meets {a_r b^H} in just one direction.
  return known >= rank || (slices >= rank && rank + unknown - 1 <= known * unknown);
}

// The hops, breadth first, that reach every set from the triple, if there are such.
std::optional<std::vector<Hop>> HopsFrom(const CoupledTensors& tensors, int rank, Triple triple) {
  std::vector<int> order;
  std::vector<bool> known(tensors.sets());
  const auto learn = [&](int set) {
    if (!known[set]) order.push_back(set);
    known[set] = true;
  };
  for (const int set : {triple.m, triple.g, triple.h}) learn(set);
  std::vector<Hop> hops;
  for (std::size_t next = 0; order.size() < known.size(); ++next) {
    if (next == order.size()) return std::nullopt;
    for (int to = 0; to < tensors.sets(); ++to) {
      if (known[to] || !CanHop(tensors, order[next], to, rank)) continue;
      hops.push_back({order[next], to});
      learn(to);
    }
  }
  return hops;
}

// Three different sets are best, as real-valued A^(m) add symmetries to T^(m,m) that lower the bound. Then
// near sets, which in a spectrum are the most strongly coupled, and central ones, from which hops are few.
std::vector<Route> BestRoutes(const CoupledTensors& tensors, int rank, std::vector<Triple> triples,
                              bool overdetermined, int limit) {
  const auto key = [&](Triple triple) {
    const auto [m, g, h] = triple;
    return std::tuple(g == m || h == m, std::abs(g - m) + std::abs(h - m),
                      std::abs(2 * m - (tensors.sets() - 1)));
  };
  std::stable_sort(triples.begin(), triples.end(), [&](Triple a, Triple b) { return key(a) < key(b); });
  std::vector<Route> routes;
  for (auto triple = triples.begin(); triple != triples.end() && std::ssize(routes) < limit; ++triple) {
    if (auto hops = HopsFrom(tensors, rank, *triple))
      routes.push_back({*triple, overdetermined, *std::move(hops)});
  }
  return routes;
}

}  // namespace

std::vector<Group> SplitIntoGroups(const CoupledTensors& tensors) {
  std::vector<int> labels(tensors.sets());
  std::iota(labels.begin(), labels.end(), 0);
  for (const Pair& pair : tensors.pairs()) {
    const int low = std::min(labels[pair.m], labels[pair.n]), high = std::max(labels[pair.m], labels[pair.n]);
    std::replace(labels.begin(), labels.end(), high, low);
  }
  std::vector<Group> groups;
  for (int label = 0; label < tensors.sets(); ++label) {
    if (labels[label] != label) continue;
    std::vector<int> sets, sensors, renumbered(tensors.sets());
    for (int m = label; m < tensors.sets(); ++m) {
      if (labels[m] != label) continue;
      renumbered[m] = static_cast<int>(sets.size());
      sets.push_back(m);
      sensors.push_back(tensors.sensors()[m]);
    }
    Group group{sets, CoupledTensors(sensors)};
    for (const Pair& pair : tensors.pairs()) {
      if (labels[pair.m] == label) group.tensors.Set(renumbered[pair.m], renumbered[pair.n], pair.slices);
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

int CountingBound(int sensors_m, int sensors_g, int sensors_h, bool one_tensor) {
  if (sensors_g * sensors_h == 1) return 1;  // Two matrices, which any change of basis fits equally well.
  // R (R - 1) <= dimensions. Of one tensor's vectors only the half that is antisymmetric in g and h counts.
  const double wedges = 0.5 * sensors_m * (sensors_m - 1);
  const double dimensions = wedges * sensors_g * (one_tensor ? sensors_h - 1 : sensors_h);
  const double overall = std::floor((1 + std::sqrt(1 + 4 * dimensions)) / 2);
  // The R - 1 vectors that share one r live in a smaller space, which matters when the sets differ in size.
  return static_cast<int>(std::min(overall, (sensors_m - 1.0) * std::min(sensors_g, sensors_h) + 1));
}

std::vector<Route> OverdeterminedRoutes(const CoupledTensors& group, int rank, int limit) {
  std::vector<Triple> triples;
  for (const Pair& pair : group.pairs()) {
    const bool invertible = rank <= std::min(group.sensors()[pair.m], group.sensors()[pair.n]);
    if (invertible && pair.slices.cols() >= std::min(rank, 2)) triples.push_back({pair.m, pair.n, pair.n});
  }
  return BestRoutes(group, rank, std::move(triples), true, limit);
}

std::vector<Route> DetectionRoutes(const CoupledTensors& group, int rank, int limit) {
  if (rank > kMaxDetectionRank) return {};
  std::vector<Triple> coupled, single;
  const std::vector<int>& sensors = group.sensors();
  for (int m = 0; m < group.sets(); ++m) {
    std::vector<int> partners;
    for (int n = 0; n < group.sets(); ++n) {
      if (SliceRank(group, m, n) >= rank) partners.push_back(n);
    }
    for (const int g : partners) {
      for (const int h : partners) {
        if (h < g || rank > CountingBound(sensors[m], sensors[g], sensors[h], g == h)) continue;
        (g == h ? single : coupled).push_back({m, g, h});
      }
    }
  }
  std::vector<Route> routes = BestRoutes(group, rank, std::move(coupled), false, limit);
  if (routes.empty()) routes = BestRoutes(group, rank, std::move(single), false, limit);
  return routes;
}

int HighestRoutedRank(const CoupledTensors& group, int limit) {
  const int most = *std::max_element(group.sensors().begin(), group.sensors().end());
  int rank = std::min(limit, std::max(most, kMaxDetectionRank));
  while (rank > 1 && OverdeterminedRoutes(group, rank, 1).empty() && DetectionRoutes(group, rank, 1).empty())
    --rank;
  return rank;
}

}  // namespace pelorus::tensor
