// query and watch.
#include <algorithm>
#include <chrono>
#include <map>

#include "core/doa/input_error.h"
#include "proto/service/record_json.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/cli/record_table.h"
#include "server/cli/remote.h"

namespace pelorus::cli {
namespace {

using Clock = std::chrono::steady_clock;

bool WantsTable(const Arguments& arguments) {
  const bool json = arguments.contains("json") || arguments.contains("steering") || arguments.contains("map");
  if (json && arguments.contains("table")) {
    throw InputError("bad_usage", "--table goes with none of --json, --steering and --map. Choose one.");
  }
  return arguments.contains("table") || (!json && ResultsGoToTerminal());
}

std::string DetailMembers(const Arguments& arguments) {
  return std::string(arguments.contains("steering") ? R"(,"steering":true)" : "") +
         (arguments.contains("map") ? R"(,"map":true)" : "");
}

// The members of a request for what the options ask for. The service refuses those that do not go together.
std::string SelectionMembers(const Arguments& arguments, const Settings& settings) {
  const bool positions = arguments.contains("positions");
  const bool named =
      !positions || arguments.contains("stream");  // A settings file's name is not meant for it.
  return (named ? StreamMember(arguments, settings) : "") + DetailMembers(arguments) +
         (positions ? R"(,"positions":true)" : "");
}

// `streams` is the list in the answer of that name. The last record of one that has ended is not current.
Reply MarkedIfEnded(const Reply& record, const std::vector<JsonField>& streams) {
  std::string line = record.line;
  for (const JsonField& stream : streams) {
    if (stream.Require("stream", "").String() != record.Text("stream")) continue;
    if (stream.Require("state", "").String() != "ended") break;
    line = WithMember(line, "state", Quote("ended"));
    if (const std::optional<JsonField> end = stream.Find("end"))
      line = WithMember(line, "end", Quote(end->String()));
  }
  return Reply(std::string(Trim(line)));
}

int Query(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const bool table = WantsTable(arguments);
  ResultsClient client(settings, settings.access.read_token);
  const Reply reply = client.Ask("get", SelectionMembers(arguments, settings));
  const bool several = reply.Text("code") == "ambiguous_stream";
  if (!several) reply.ThrowIfError();
  if (reply.type == "positions") {
    PrintResults(table ? PositionsTable(reply) : reply.line + "\n");
    return 0;
  }
  const Reply list = client.Ask("streams");
  list.ThrowIfError();
  const std::vector<JsonField> streams = list.document.Root().Require("streams", "[]").Items();
  const auto print = [&](const Reply& record) {
    const Reply marked = MarkedIfEnded(record, streams);
    PrintResults(table ? RecordTable(marked) : marked.line + "\n");
  };

  if (!several) {
    print(reply);
    return 0;
  }
  for (const JsonField& stream : streams) {
    std::string member = R"(,"stream":)";
    AppendJsonString(stream.Require("stream", "").String(), member);
    const Reply one = client.Ask("get", member + DetailMembers(arguments));
    one.IsRecord() ? print(one) : Tell(Printable(one.Text("message")));
  }
  return 0;
}

// The newest table of every running stream.
class Board {
 public:
  explicit Board(bool positions) {
    if (!ResultsGoToTerminal()) return;
    positions ? screen_.Show("Waiting for streams that have a --position.\n") : Draw();
  }

  void Add(const Reply& reply) {
    if (reply.type == "positions") return screen_.Show(PositionsTable(reply));
    if (reply.IsRecord() && !ResultsGoToTerminal()) return screen_.Show(RecordTable(reply));
    if (reply.IsRecord()) tables_[reply.Text("stream")] = RecordTable(reply);
    const bool ended = reply.type == "ended" && tables_.erase(reply.Text("stream")) > 0;
    if (ended || (reply.IsRecord() && Clock::now() >= next_draw_)) Draw();
  }

 private:
  void Draw() {
    std::string text = tables_.empty() ? "Waiting for a stream. `pelorus simulate --send` makes one.\n" : "";
    for (const auto& [name, table] : tables_) text.append(text.empty() ? "" : "\n").append(table);
    screen_.Show(text);
    next_draw_ = Clock::now() + std::chrono::milliseconds(tables_.size() > 1 ? 50 : 0);
  }

  std::map<std::string, std::string> tables_;
  LiveText screen_;
  Clock::time_point next_draw_;
};

int Watch(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const bool table = WantsTable(arguments);
  const std::optional<long long> count = WholeOption(arguments, "count", 1, 1e15);
  ResultsClient client(settings, settings.access.read_token);
  const bool positions = arguments.contains("positions");
  client
      .Ask("subscribe",
           SelectionMembers(arguments, settings) + (table && !positions ? R"(,"lifecycle":true)" : ""))
      .ThrowIfError();

  std::optional<Board> board;
  if (table) board.emplace(positions);
  for (long long records = 0; records != count;) {
    const Reply reply = client.Next();
    reply.ThrowIfError();
    records += reply.IsRecord() || reply.type == "positions";
    board ? board->Add(reply) : PrintResults(reply.line + "\n");
  }
  return 0;
}

std::vector<Option> ReaderOptions(std::vector<Option> own) {
  own.insert(own.end(), {{"stream", "NAME", "Only this stream; by default all"},
                         {"positions", "", "Positions from all streams that have one, instead of directions"},
                         {"json", "", "JSON lines, also on a terminal"},
                         {"table", "", "A table, also in a pipe"},
                         {"steering", "", "JSON lines with each source's measured steering vectors"},
                         {"map", "", "JSON lines with the evidence over all directions"}});
  return WithSettings(std::move(own), {SettingGroup::kPorts, SettingGroup::kRemote});
}

}  // namespace

Command QueryCommand() { return {"query", "Show a service's current directions", ReaderOptions({}), Query}; }

Command WatchCommand() {
  return {"watch", "Follow a service's directions as they change",
          ReaderOptions({{"count", "N", "Stop after this many records"}}), Watch};
}

}  // namespace pelorus::cli
