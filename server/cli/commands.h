#pragma once

#include "server/cli/command.h"

namespace pelorus::cli {

Command AnalyzeCommand();
Command ArraysCommand();
Command DecomposeCommand();
Command CalibrateCommand();
Command DemoCommand();
Command DevicesCommand();
Command ListenCommand();
Command QueryCommand();
Command SendCommand();
Command SeparateCommand();
Command SimulateCommand();
Command TriangulateCommand();
Command WatchCommand();

}  // namespace pelorus::cli
