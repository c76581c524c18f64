#include "server/net/context.h"

#include "server/net/session.h"
#include "server/pipeline/clock.h"

namespace pelorus::net {

bool SessionSet::Add(const std::shared_ptr<Session>& session, int limit) {
  const std::lock_guard lock(mutex_);
  sessions_[session.get()] = session;
  if (draining_) session->RequestStop();
  return std::ssize(within_limit_) < limit && within_limit_.insert(session.get()).second;
}

void SessionSet::Remove(const Session& session) {
  const std::lock_guard lock(mutex_);
  sessions_.erase(&session);
  within_limit_.erase(&session);
  removed_.notify_all();
}

int SessionSet::size() const {
  const std::lock_guard lock(mutex_);
  return static_cast<int>(sessions_.size());
}

void SessionSet::Drain(double deadline_s) {
  std::unique_lock lock(mutex_);
  draining_ = true;
  for (const auto& [address, weak] : sessions_) {
    if (const auto session = weak.lock()) session->RequestStop();
  }
  removed_.wait_for(lock, std::chrono::duration<double>(deadline_s - NowSeconds()),
                    [this] { return sessions_.empty(); });
}

}  // namespace pelorus::net
