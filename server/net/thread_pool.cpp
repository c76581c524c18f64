#include "server/net/thread_pool.h"

#include <algorithm>
#include <utility>

#include "server/net/logging.h"
#include "server/pipeline/clock.h"

namespace pelorus::net {
namespace {

constexpr double kLongTaskS = 0.025;

void RunGuarded(Task task) {
  try {
    task();
  } catch (const std::exception& error) {
    LogError(std::string("A worker thread recovered from: ") + error.what());
  }
}

}  // namespace

ThreadPool::ThreadPool(int threads, int spare_threads)
    : at_a_time_(threads), counts_until_s_(threads + spare_threads) {
  for (int i = 0; i < threads + spare_threads; ++i) {
    threads_.emplace_back([this, i](const std::stop_token& stop) { Run(i, stop); });
  }
}

void ThreadPool::Post(Task task) {
  std::unique_lock lock(mutex_);
  if (stopped_) return;
  tasks_.push_back(std::move(task));
  const bool wake = NeedsAnotherThread();
  lock.unlock();
  if (wake) posted_.notify_one();
}

void ThreadPool::Stop() {
  std::deque<Task> discarded;
  {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
    discarded.swap(tasks_);
  }
  threads_.clear();
}

bool ThreadPool::MayStartTask() const {
  const auto counts = [now_s = NowSeconds()](double until_s) { return until_s > now_s; };
  return !tasks_.empty() &&
         std::count_if(counts_until_s_.begin(), counts_until_s_.end(), counts) < at_a_time_;
}

bool ThreadPool::NeedsAnotherThread() const { return (!tasks_.empty() && !watching_) || MayStartTask(); }

void ThreadPool::Run(int index, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (posted_.wait(lock, stop, [this] { return NeedsAnotherThread(); })) {
    if (!MayStartTask()) {
      watching_ = true;
      posted_.wait_for(lock, stop, std::chrono::duration<double>(kLongTaskS / 2),
                       [this] { return MayStartTask(); });
      watching_ = false;
      if (stop.stop_requested()) return;
      continue;
    }
    Task task = std::move(tasks_.front());
    tasks_.pop_front();
    counts_until_s_[index] = NowSeconds() + kLongTaskS;
    if (NeedsAnotherThread()) posted_.notify_one();
    lock.unlock();
    RunGuarded(std::move(task));
    lock.lock();
    counts_until_s_[index] = 0;
  }
}

}  // namespace pelorus::net
