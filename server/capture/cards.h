// The system's sound cards, and which of them a user means.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace pelorus {

// The card is busy, forbidden or failing. That may pass, unlike an InputError.
class CardError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The code of the InputError for a name that no card has, which may also pass.
inline constexpr char kNoCard[] = "no_card";

inline constexpr char kIfForbidden[] =
    "Join the group audio, as with `sudo usermod -aG audio $USER`, and log in again. For systemd and "
    "containers, see capture.md in the manual.";

// One of a card's devices that can record.
struct CardInput {
  int number = 0;  // The card's. It may change when the card is plugged in again; the id stays.
  std::string id;
  int device = 0;
  std::string description;

  [[nodiscard]] std::string AlsaName() const;
};

// Those that this user may open. Throws CardError.
std::vector<CardInput> ListCardInputs();

// A sentence that names them, or says that there are none. Throws CardError if that is for lack of
// permission.
std::string DescribeCardInputs(const std::vector<CardInput>& inputs);

// `name` is a card's number or id, an ALSA name, or a part of a card's description, in that order. Cards
// are then named by their ids. Throws InputError or CardError.
std::string FindAlsaName(const std::string& name);

// Throws InputError (kNoCard), which says what there is; or CardError.
[[noreturn]] void RefuseCardName(const std::string& name);

}  // namespace pelorus
