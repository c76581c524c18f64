#include "server/net/thread_pool.h"

#include <utility>

#include "server/net/logging.h"

namespace pelorus::net {

ThreadPool::ThreadPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this](const std::stop_token& stop) { Run(stop); });
}

void ThreadPool::Post(Task task) {
  {
    const std::lock_guard lock(mutex_);
    if (stopped_) return;
    tasks_.push_back(std::move(task));
  }
  posted_.notify_one();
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

void ThreadPool::Run(const std::stop_token& stop) {
  while (true) {
    std::unique_lock lock(mutex_);
    if (!posted_.wait(lock, stop, [this] { return !tasks_.empty(); })) return;
    const Task task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    try {
      task();
    } catch (const std::exception& error) {
      LogError(std::string("A worker thread recovered from: ") + error.what());
    }
  }
}

}  // namespace pelorus::net
