#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

#include "server/net/io.h"

namespace pelorus::net {

// Starts tasks in the order of posting, `threads` at a time. A stream has at most one task waiting, which
// bounds the queue. A solve is never interrupted, so a task that has run for long stops counting, and a spare
// thread goes on with the queue: costly streams then share the processor with the others, not block them.
class ThreadPool {
 public:
  ThreadPool(int threads, int spare_threads);

  void Post(Task task);
  // Waits for the tasks that are running, and discards the others and all later ones.
  void Stop();

 private:
  void Run(int index, const std::stop_token& stop);
  // These need the lock.
  [[nodiscard]] bool MayStartTask() const;
  [[nodiscard]] bool NeedsAnotherThread() const;

  const int at_a_time_;
  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<Task> tasks_;
  std::vector<double> counts_until_s_;  // For each thread's task; 0 without one.
  bool watching_ = false;               // A thread is waiting for a running task to stop counting.
  bool stopped_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace pelorus::net
