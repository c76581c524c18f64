#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

#include "server/net/io.h"

namespace pelorus::net {

// Runs tasks in the order of posting. A stream has at most one task waiting, which bounds the queue.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);

  void Post(Task task);
  // Waits for the tasks that are running, and discards the others and all later ones.
  void Stop();

 private:
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<Task> tasks_;
  bool stopped_ = false;
  std::vector<std::jthread> threads_;
};

// A solve is never interrupted, so streams whose solves are long take their turns on threads of their own.
// The kernel then shares the processor out, and they cannot hold the other streams up.
struct Solvers {
  explicit Solvers(int threads) : quick(threads), slow(threads) {}

  ThreadPool quick;
  ThreadPool slow;
};

}  // namespace pelorus::net
