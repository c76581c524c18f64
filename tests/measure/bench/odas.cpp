#include "tests/measure/bench/odas.h"

#include <algorithm>
#include <sstream>

#include "tests/measure/bench/process.h"
#include "tests/support/scratch.h"

namespace pelorus::bench {
namespace {

constexpr const char* kAudio = "fS = 16000; hopSize = 128; nBits = 16; ";
constexpr const char* kUpperHemisphere = "direction = (0.0, 0.0, 1.0); angle = (80.0, 100.0);";
constexpr const char* kNowhere = R"(interface: { type = "blackhole"; };)";

std::string InFile(const std::string& path) {
  return R"(interface: { type = "file"; path = ")" + path + "\"; };";
}

void DescribeInput(const Clip& clip, const std::string& input_path, std::ostream& out) {
  const std::vector<Vec3>& sensors = clip.scene().sensors;
  out << "raw: { " << kAudio << "nChannels = " << sensors.size() << "; " << InFile(input_path) << " };\n";
  out << "mapping: { map = (1";
  for (std::size_t i = 2; i <= sensors.size(); ++i) out << ", " << i;
  out << R"(); };
general: {
  size: { frameSize = 256; hopSize = 128; }; epsilon = 1e-20; nThetas = 181; gainMin = 0.25;
  samplerate: { mu = 16000; sigma2 = 0.01; }; speedofsound: { mu = 343.0; sigma2 = 25.0; };
  spatialfilters = ({ )"
      << kUpperHemisphere << " });\n  mics = (" << std::fixed;
  for (const Vec3& sensor : sensors) {
    out << (&sensor == sensors.data() ? "" : ",") << "\n    { mu = (" << sensor.x << ", " << sensor.y << ", "
        << sensor.z << "); sigma2 = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0); " << kUpperHemisphere
        << " }";
  }
  out << ");\n};\n";
}

// ODAS wants every section, those of stages that do not run included.
void DescribeStages(const std::string& tracks, std::ostream& out) {
  out << R"(ssl: {
  scans = ({ level = 2; delta = -1; }, { level = 4; delta = -1; }); interpRate = 4; nRefinedLevels = 1;
  nPots = 4; nMatches = 10; probMin = 0.5;
  potential: { format = "undefined"; )"
      << kNowhere << R"( };
};
sst: {
  mode = "kalman"; kalman: { sigmaQ = 0.001; }; add = "dynamic"; target = ();
  active = ({ weight = 1.0; mu = 0.4; sigma2 = 0.0025; });
  inactive = ({ weight = 1.0; mu = 0.25; sigma2 = 0.0025; });
  Pnew = 0.1; Ptrack = 0.8; Pfalse = 0.1; sigmaR2_prob = 0.0025; sigmaR2_active = 0.0225; sigmaR2_target = 0.0025;
  theta_new = 0.9; theta_prob = 0.8; theta_inactive = 0.9; N_prob = 5; N_inactive = (250, 250, 250, 250);
  particle: { nParticles = 1000; Nmin = 0.7; st_alpha = 2.0; st_beta = 0.04; st_ratio = 0.5;
    ve_alpha = 0.05; ve_beta = 0.2; ve_ratio = 0.3; ac_alpha = 0.5; ac_beta = 0.2; ac_ratio = 0.2; };
  tracked: { format = "json"; )"
      << tracks << R"( };
};
sne: { L = 150; b = 3; delta = 3.0; alphaS = 0.1; alphaD = 0.1; };
sss: {
  mode_sep = "dds"; gain_sep = 1.0; dgss: { mu = 0.01; lambda = 0.5; };
  mode_pf = "ms"; gain_pf = 10.0; ss: { Gmin = 0.01; Gmid = 0.9; Gslope = 10.0; };
  ms: { Gmin = 0.01; eta = 0.5; alphaZ = 0.8; alphaPmin = 0.07; alphaWin = 0.3; thetaWin = 0.3;
    maxAbsenceProb = 0.9; winSizeLocal = 3; winSizeGlobal = 23; winSizeFrame = 256; };
  separated: { )"
      << kAudio << kNowhere << " };\n  postfiltered: { " << kAudio << kNowhere << R"( };
};
classify: {
  frameSize = 4096; winSize = 3; tauMin = 88; tauMax = 551; deltaTauMax = 20;
  alpha = 0.3; gamma = 0.05; phiMin = 0.5; r0 = 0.2;
  category: { format = "undefined"; )"
      << kNowhere << " };\n};\n";
}

}  // namespace

OdasCost RunOdas(const std::string& odaslive, const Clip& clip, const std::string& input_path) {
  const test::Scratch scratch;
  std::ostringstream settings;
  settings << "version = \"2.1\";\n";
  DescribeInput(clip, input_path, settings);
  DescribeStages(InFile(scratch.Path("tracks")), settings);
  const std::string settings_path = scratch.Write("odas.cfg", settings.str());

  OdasCost cost;
  const double start_s = ClockSeconds();
  // It writes its errors to standard output.
  cost.cpu_s = Process({odaslive, "-s", "-c", settings_path}, "").Wait();
  cost.wall_s = ClockSeconds() - start_s;
  cost.tracked = std::ranges::any_of(ReadLines(scratch.Path("tracks")), [](const std::string& line) {
    return line.find("dynamic") != std::string::npos;
  });
  return cost;
}

}  // namespace pelorus::bench
