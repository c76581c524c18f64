#include "server/cli/card_input.h"

#include "server/capture/card.h"
#include "server/cli/console.h"

namespace pelorus::cli {
namespace {

class CardForCommand final : public Recording {
 public:
  CardForCommand(const std::string& name, const StreamDefaults& settings)
      : card_(name, settings,
              {.stopped = Interrupted,
               .on_gap = [this](const Gap& gap) { Count(gap); },
               .on_away = [](const std::string& reason) { Tell(reason + " Waiting for it."); }}) {
    info_ = card_.info();
    CatchInterrupt();
    Tell(card_.description());
  }

  ~CardForCommand() override {
    if (gaps_ > 1) Tell(Format("In all, %d gaps lost %.2f s of samples.", gaps_, lost_s_));
  }

  std::string_view Read() override { return card_.Read(); }

 private:
  void Count(const Gap& gap) {
    ++gaps_;
    lost_s_ += gap.length_s;
    Tell(gap.Text());
  }

  int gaps_ = 0;
  double lost_s_ = 0;
  Card card_;
};

}  // namespace

std::unique_ptr<Recording> OpenCardInput(const std::string& name, const StreamDefaults& settings) {
  return std::make_unique<CardForCommand>(name, settings);
}

}  // namespace pelorus::cli
