#pragma once

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "server/net/local_hub.h"
#include "server/net/metrics.h"
#include "server/net/registry.h"
#include "server/net/service.h"
#include "server/net/thread_pool.h"

namespace pelorus::net {

class Session;

inline constexpr int kSpareSolverThreads = 8;

// The open connections. Thread-safe.
class SessionSet {
 public:
  // Returns whether the session is within the limit. One that is not does not count towards it.
  bool Add(const std::shared_ptr<Session>& session, int limit);
  void Remove(const Session& session);
  [[nodiscard]] int size() const;
  // Asks each to stop, later ones too, and waits until all have closed or `deadline_s` has come.
  void Drain(double deadline_s);

 private:
  mutable std::mutex mutex_;
  std::condition_variable removed_;
  std::map<const Session*, std::weak_ptr<Session>> sessions_;
  std::set<const Session*> within_limit_;
  bool draining_ = false;
};

// What the sessions of one service share.
struct Context {
  Context(Settings service_settings, int solver_threads)
      : settings(std::move(service_settings)), solvers(solver_threads, kSpareSolverThreads) {}

  const Settings settings;
  Ports ports;  // Set before the first connection.
  Metrics metrics;
  ThreadPool solvers;
  ThreadPool builder{1, 0};  // Builds pipelines, which would hold up sockets or solves.
  Registry registry{settings.limits, solvers, metrics};
  LocalHub hub{registry, metrics};
  SessionSet sessions;
  std::atomic<int> long_inputs = 0;  // Sessions that hold an unusually long unfinished line.
};

}  // namespace pelorus::net
