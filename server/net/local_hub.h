#pragma once

#include "server/net/hub.h"
#include "server/net/metrics.h"
#include "server/net/registry.h"

namespace pelorus::net {

class LocalHub final : public Hub {
 public:
  LocalHub(Registry& registry, Metrics& metrics) : registry_(registry), metrics_(metrics) {}

  std::unique_ptr<Feed> Observe(std::size_t max_events) override;
  [[nodiscard]] std::vector<std::shared_ptr<const StreamInfo>> Streams() const override;
  [[nodiscard]] std::shared_ptr<const Publication> Newest(const std::string& stream) const override;
  [[nodiscard]] std::shared_ptr<const Publication> LastSounding(const std::string& stream) const override;
  std::unique_ptr<LocalStream> OpenStream(const std::string& name, const StreamConfig& config) override;
  void Listen(const std::string& stream, const std::shared_ptr<AudioListener>& listener) override;
  void StopListening(const AudioListener& listener) override;
  Counter& AddCounter(const std::string& name, const std::string& help) override;
  void AddRoute(const std::string& path, Route route) override;

  // Empty if there is none.
  [[nodiscard]] Route FindRoute(const std::string& path) const;

 private:
  Registry& registry_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::map<std::string, Route> routes_;
};

}  // namespace pelorus::net
