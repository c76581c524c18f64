#pragma once

namespace pelorus::bench {

// Google Benchmark on each stage and on the whole pipeline. Takes its flags, and returns the exit status.
int RunStages(int argc, char** argv);

}  // namespace pelorus::bench
