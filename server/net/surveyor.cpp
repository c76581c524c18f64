#include "server/net/surveyor.h"

#include <utility>

#include "proto/service/positions_json.h"
#include "proto/text.h"
#include "server/net/logging.h"
#include "server/net/thread_pool.h"
#include "server/pipeline/clock.h"

namespace pelorus::net {
namespace {

constexpr double kPatienceS = 1;  // Senders' buffers and networks are this uneven, whatever the window.

std::shared_ptr<const Survey> MakeSurvey(Positions positions) {
  constexpr double kTicksPerS = 1e3;
  positions.t_end_s = std::round(positions.t_end_s * kTicksPerS) / kTicksPerS;
  auto json = std::make_shared<const std::string>(PositionsJson(positions, UnixSeconds()));
  return std::make_shared<const Survey>(Survey{std::move(positions), std::move(json)});
}

}  // namespace

Surveyor::Surveyor(ThreadPool& solvers, Publish publish)
    : solvers_(solvers), publish_(std::move(publish)), start_s_(NowSeconds()), triangulator_(kPatienceS) {}

double Surveyor::AgeSeconds() const { return NowSeconds() - start_s_; }

void Surveyor::Offer(const StreamEvent& event) {
  const bool ended = event.kind == StreamEvent::Kind::kEnded;
  if (ended ? !event.stream->placement->Get().pose() : !event.publication->pose()) return;
  const std::lock_guard lock(mutex_);
  News& news = news_[event.stream->name];
  news = {news.ended || ended, event.publication, AgeSeconds()};
  if (!std::exchange(scheduled_, true)) solvers_.Post([this] { TakeTurn(); });
}

void Surveyor::TakeTurn() {
  std::unique_lock lock(mutex_);
  const std::map<std::string, News> batch = std::exchange(news_, {});
  lock.unlock();
  try {
    bool due = false;
    for (const auto& [stream, news] : batch) due = due || triangulator_.HasNews(stream);
    if (due) Solve();
    bool ended = false;
    for (const auto& [stream, news] : batch) {
      Take(stream, news);
      ended = ended || news.ended;
    }
    if (unsolved_ && (ended || triangulator_.AllHaveNews(AgeSeconds()))) Solve();
  } catch (const std::exception& error) {
    LogError(std::string("Triangulation failed: ") + error.what());
  }
  lock.lock();
  scheduled_ = !news_.empty();
  if (scheduled_) solvers_.Post([this] { TakeTurn(); });
}

void Surveyor::Take(const std::string& stream, const News& news) {
  if (news.ended) {
    triangulator_.Remove(stream);
    left_out_.erase(stream);
    unsolved_ = true;
  }
  if (!news.record) return;
  try {
    triangulator_.Add(stream, *news.record->pose(), news.record->record(), news.time_s);
    left_out_.erase(stream);
    unsolved_ = true;
  } catch (const InputError& error) {
    const Warning warning{
        error.code(), "Left out of the positions: the stream " + Quote(stream) + " " + error.what(), {}};
    if (left_out_.insert_or_assign(stream, warning).second) LogWarning(warning.message);
  }
}

void Surveyor::Solve() {
  Positions positions = triangulator_.Solve(AgeSeconds());
  unsolved_ = false;
  for (const auto& [stream, warning] : left_out_) positions.warnings.push_back(warning);
  const std::shared_ptr<const Survey> survey = MakeSurvey(std::move(positions));
  {
    const std::lock_guard lock(mutex_);
    newest_ = survey;
    expiry_s_ = triangulator_.ExpiryS();
  }
  publish_(*survey);
}

std::shared_ptr<const Survey> Surveyor::Newest() const {
  const std::lock_guard lock(mutex_);
  return AgeSeconds() <= expiry_s_ ? newest_ : MakeSurvey({AgeSeconds()});
}

}  // namespace pelorus::net
