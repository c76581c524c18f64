"""`pelorus decompose` on files that NumPy itself writes. Usage: test_decompose.py PROGRAM"""

import io
import itertools
import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np


def compose(a, c):
    return np.einsum("mir,njr,mntr->mnijt", a, a.conj(), c)


def problem(sensors=3, rank=5, slices=9, real=False, symmetric=True):
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.standard_normal(shape) + (0 if real else 1j * rng.standard_normal(shape))

    a, c = draw(3, sensors, rank), draw(3, 3, slices, rank)
    return a, compose(a, c + c.transpose(1, 0, 2, 3).conj() if symmetric else c)


def covariances(sets=3, sensors=3, rank=4, slices=12):
    """Exact ones: in each frame, each source has a positive definite covariance across the sets."""
    rng = np.random.default_rng(0)
    a, roots = (rng.standard_normal((*shape, 2)) @ [1, 1j]
                for shape in [(sets, sensors, rank), (sets, sets, slices, rank)])
    return a, compose(a, np.einsum("mktr,nktr->mntr", roots, roots.conj()))


def mixtures(sensors=3, rank=4, real=False, seed=0, frame=100):
    """Experiment B of the paper at 20 dB: the mixing matrices, the sources and the data sets."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.standard_normal(shape) + (0 if real else 1j * rng.standard_normal(shape))

    symbols = rng.choice([-1, 1], (rank, 3, 20 * frame)) * rng.random((rank, 3, 20)).repeat(frame, 2)
    a, s = draw(3, sensors, rank), (draw(rank, 3, 3) @ symbols).transpose(1, 0, 2)
    x, noise = (part / np.linalg.norm(part, axis=(1, 2), keepdims=True)
                for part in [a @ s, draw(3, sensors, 20 * frame)])
    return a, s, x + 0.1 * noise


def framed(x, length=100, hop=50):
    frames = np.lib.stride_tricks.sliding_window_view(x, length, 2)[:, :, ::hop]
    return np.einsum("mitl,njtl->mnijt", frames, frames.conj()) / length


def error(truth, found):
    """The share of the columns' energy that is missed, with the best scales and one order for all sets."""
    explained = abs(truth.conj().swapaxes(1, 2) @ (found / np.linalg.norm(found, axis=1, keepdims=True))) ** 2
    shares = (explained / np.linalg.norm(truth, axis=(1, 2), keepdims=True) ** 2).mean(0)
    return 1 - max(shares[:, order].trace() for order in itertools.permutations(range(len(shares))))


def encoded(array, version=None):
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, np.asanyarray(array), version)
    return buffer.getvalue()


class Command(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_on(self, data, *options, source="in.npy", out="out.npy"):
        data = data if isinstance(data, bytes) else encoded(data)
        (self.folder / "in.npy").write_bytes(data)
        return subprocess.run([PROGRAM, "decompose", source, "--out", out, *options], cwd=self.folder,
                              input=data, capture_output=True, timeout=300)

    def solve(self, truth, data, *options, miss=1e-9, **where):
        result = self.run_on(data, *options, **where)
        self.assertEqual(result.returncode, 0, result.stderr)
        found = np.load(self.folder / "out.npy")
        self.assertEqual((found.shape, found.dtype), (truth.shape, np.complex128))
        unit = truth / np.linalg.norm(truth, axis=1, keepdims=True)
        # The same column must match in every set.
        cosines = abs(np.einsum("mir,mis->mrs", unit.conj(), found)).min(0)
        np.testing.assert_allclose(cosines.max(1), 1, atol=miss)
        return json.loads(result.stdout)

    def refuse(self, data, words, *options, **where):
        result = self.run_on(data, *(options or ("--rank", "2")), **where)
        self.assertEqual(result.returncode, 2, result.stderr)
        self.assertIn(words, result.stderr.decode())
        self.assertEqual([path.name for path in self.folder.iterdir()], ["in.npy"])

    def outputs(self, data, *options, names=("out",)):
        result = self.run_on(data, *options)
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout), *(np.load(self.folder / f"{name}.npy") for name in names)


class Decompose(Command):
    def test_every_layout_and_type(self):
        for real, types in [(False, ["<c16", ">c16", "<c8", ">c8"]), (True, ["<f8", ">f8", "<f4", ">f4"])]:
            truth, tensors = problem(4, 6, real=real)
            for dtype in types:
                for order in "CF":
                    with self.subTest(dtype=dtype, order=order):
                        summary = self.solve(truth, tensors.astype(dtype, order), "--rank", "6")
                        self.assertTrue(summary["symmetric"] and summary["unique"])

    def test_later_format_versions_and_standard_input(self):
        truth, tensors = problem()
        self.solve(truth, encoded(tensors, (2, 0)), "--rank", "5")
        self.solve(truth, encoded(tensors, (3, 0)), "--rank", "5", source="-")

    def test_every_method(self):
        truth, tensors = problem()
        noisy = tensors + 1e-3 * np.random.default_rng(1).standard_normal(tensors.shape)
        errors = {}
        for method in ["alg", "als", "nls", "qn"]:
            summary = self.solve(truth, noisy, "--rank", "5", "--method", method, miss=1e-4)
            errors[method] = summary["relative_error"]
        np.testing.assert_allclose([errors["nls"], errors["qn"]], errors["als"], rtol=1e-3)
        self.assertLess(errors["als"], errors["alg"])

    def test_profiles_rebuild_the_tensors_with_and_without_symmetry(self):
        for symmetric, slices in [(True, 8), (False, 4)]:
            truth, tensors = problem(4, 6, slices, symmetric=symmetric)
            summary = self.solve(truth, tensors, "--rank", "auto", "--profiles", "c.npy")
            self.assertEqual((summary["rank"], summary["symmetric"]), (6, symmetric))
            rebuilt = compose(np.load(self.folder / "out.npy"), np.load(self.folder / "c.npy"))
            np.testing.assert_allclose(rebuilt, tensors, atol=1e-8)

    def test_zero_tensors_count_as_left_out(self):
        truth, tensors = problem()
        tensors[0, 2] = tensors[2, 0] = tensors[1, 0] = 0
        self.solve(truth, tensors, "--rank", "5", "--triples", "all")

    def test_a_rank_beyond_the_bound(self):
        tensors = problem()[1]
        self.refuse(tensors, "rank 6 is beyond 5", "--rank", "6")
        result = self.run_on(tensors, "--rank", "6", "--no-uniqueness-check")
        self.assertEqual((result.returncode, json.loads(result.stdout)["unique"]), (0, False))
        self.assertIn(b"uniqueness is not proven", result.stderr)

    def test_bad_arrays(self):
        tensors = problem()[1]
        self.refuse(tensors[0], "the shape is (3, 3, 3, 9); it must be (M, M, N, N, T)")
        self.refuse(tensors[:, :2], "the shape is (3, 2, 3, 3, 9)")
        self.refuse(tensors[..., :0], "the shape is (3, 3, 3, 3, 0)")
        self.refuse(np.float64(1), "the shape is ()")
        self.refuse(0 * tensors, "every value is zero")
        self.refuse(np.ones((65, 65, 1, 1, 1)), "65 sets; give at most 64")
        self.refuse(tensors.real.astype("<i8"), 'the dtype is "<i8"')
        self.refuse(np.array([None]), 'the dtype is "|O"')
        self.refuse(np.zeros(2, [("re", float)]), "named fields")
        tensors[1, 2, 0, 1, 7] = np.nan
        self.refuse(np.asfortranarray(tensors), "the entry at (1, 2, 0, 1, 7) is NaN")

    def test_bad_files(self):
        good = encoded(problem()[1])
        archive = io.BytesIO()
        np.savez(archive, problem()[1])
        self.refuse(archive.getvalue(), "zip archive")
        self.refuse(b"", "empty")
        self.refuse(b"1.0,2.0\n", "not a .npy file")
        self.refuse(good[:40], "ends inside its .npy header")
        self.refuse(good[:-1], "cut short")
        self.refuse(good + good, "one array in each file")
        self.refuse(good[:6] + b"\x09" + good[7:], "version is 9")
        self.refuse(good.replace(b"shape", b"shap_"), 'unknown key "shap_"')
        wraps_round = good.replace(b"(3, 3, 3, 3, 9), }" + b" " * 11, b"(4294967296, 4294967296, 9)} ")
        self.refuse(wraps_round, "cut short")
        self.refuse(good, "No such file", source="missing.npy")

    def test_bad_options(self):
        tensors = problem()[1]
        for rank in ["0", "2.5", "many", "1e9"]:
            self.refuse(tensors, f'"--rank" is "{rank}"', "--rank", rank)
        self.refuse(tensors, "one of alg, als, nls, qn", "--rank", "2", "--method", "newton")
        self.refuse(problem(slices=3)[1], "no clear drop", "--rank", "auto")
        self.refuse(problem(symmetric=False)[1], "conjugate transpose", "--rank", "2", "--shared-envelope")
        self.refuse(tensors, "another file than the input", out="./in.npy")
        self.refuse(tensors, "a folder that exists", out="nowhere/out.npy")


class Whiten(Command):
    def test_lowers_the_error_on_sampled_covariances(self):
        errors = []
        for seed in range(8):
            truth, _, x = mixtures(seed=seed)
            errors.append([error(truth, self.outputs(framed(x), "--rank", "4", *options)[1])
                           for options in [(), ("--whiten",)]])
        plain, white = np.mean(errors, 0)
        self.assertLess(white, min(0.01, plain / 3))

    def test_is_exact_in_the_original_coordinates(self):
        cases = {"frames": covariances(), "few frames": covariances(slices=4),
                 "one set, two frames": covariances(1, 4, 4, 2)}
        truth, levels = covariances(1)[0], np.random.default_rng(0).random((1, 1, 12, 4))
        levels[..., 0] = 1
        cases["a steady source"] = truth, compose(truth, levels)
        # Slices that are no covariances themselves, and have no symmetry, as at several lags.
        truth, tensors = problem(rank=4, symmetric=False)
        tensors[..., 0] = compose(truth, np.full((3, 3, 1, 4), 50.0))[..., 0]
        cases["lags"] = truth, tensors
        for name, (truth, tensors) in cases.items():
            with self.subTest(name):
                summary = self.solve(truth, tensors, "--rank", "4", "--whiten", "--profiles", "c.npy")
                self.assertLess(summary["relative_error"], 1e-7)
                rebuilt = compose(np.load(self.folder / "out.npy"), np.load(self.folder / "c.npy"))
                np.testing.assert_allclose(rebuilt, tensors, atol=1e-5)

    def test_any_method_scale_and_a_dead_sensor(self):
        truth, tensors = covariances(sensors=4)
        truth[1, 2] = tensors[1, :, 2] = tensors[:, 1, :, 2] = 0
        for method, scale in [("alg", 1), ("als", 1e-200), ("nls", 1e200), ("qn", 1)]:
            self.solve(truth, scale * tensors, "--rank", "4", "--whiten", "--method", method)

    def test_removes_steady_noise(self):
        truth, tensors = covariances()
        for noise, levels in [("white", [5, 5, 5]), ("steady", [1, 9, 4])]:
            noisy = tensors + np.einsum("mn,ij->mnij", np.eye(3), np.diag(levels))[..., None]
            self.solve(truth, noisy, "--rank", "4", "--whiten", "--noise", noise)
            kept = self.outputs(noisy, "--rank", "4", "--whiten", "--noise", "ignore")[1]
            self.assertGreater(error(truth, kept), 1e-4)

    def test_tensors_that_cannot_be_whitened(self):
        self.refuse(problem()[1], "has a negative eigenvalue", "--rank", "4", "--whiten")
        tensors = covariances()[1]
        self.refuse(-tensors, "set 0 cannot be whitened", "--rank", "4", "--whiten")
        self.refuse(tensors, "--noise needs --whiten", "--rank", "4", "--noise", "steady")
        tensors[1, 1] = 0
        self.refuse(tensors, "set 1 cannot be whitened without its own", "--rank", "4", "--whiten")


class DataSets(Command):
    def separate(self, data, *options):
        return self.outputs(data, *options, "--signals", "s.npy", names=("out", "s"))

    def test_gives_the_mixing_and_the_sources(self):
        for real, (sensors, miss) in itertools.product([False, True], [(6, 0.05), (3, 0.15)]):
            with self.subTest(real=real, sensors=sensors):
                truth, sources, x = mixtures(sensors, real=real)
                summary, a, s = self.separate(x, "--rank", "4")
                self.assertEqual([summary[key] for key in ["sets", "samples", "frames"]], [3, 2000, 39])
                self.assertEqual((a.shape, a.dtype, s.shape, s.dtype),
                                 (truth.shape, x.dtype, sources.shape, x.dtype))
                self.assertLess(error(truth, a), 0.02)
                self.assertLess(error(sources.swapaxes(1, 2), s.swapaxes(1, 2)), miss)
                self.assertLess(np.linalg.norm(a @ s - x), 0.1 * np.linalg.norm(x))

    def test_every_layout_and_type(self):
        for real, types in [(False, ["<c8", ">c16"]), (True, ["<f4", ">f8", "<f2", "<i2", "<u2"])]:
            x = mixtures(4, 3, real)[2]
            _, a, s = self.separate(x, "--rank", "3")
            for dtype, order in itertools.product(types, "CF"):
                with self.subTest(dtype=dtype, order=order):
                    saved = (1e5 * x + (32768 if dtype == "<u2" else 0)).astype(dtype, order)
                    _, found, sources = self.separate(saved, "--rank", "3")
                    self.assertLess(error(a, found), 1e-5)
                    self.assertLess(error(s.swapaxes(1, 2), sources.swapaxes(1, 2)), 1e-4)

    def test_a_file_for_each_set_either_way_round(self):
        truth, sources, x = mixtures(5)
        np.save(self.folder / "second.npy", x[1, :3].T)
        np.save(self.folder / "third.npy", x[2].T.copy())
        _, a, s = self.separate(x[0], "second.npy", "third.npy", "--rank", "4")
        truth[1, 3:] = 0
        self.assertLess(error(truth, a), 0.01)
        self.assertFalse(a[1, 3:].any())
        self.assertLess(error(sources.swapaxes(1, 2), s.swapaxes(1, 2)), 0.1)

    def test_profiles_describe_the_frames_that_were_asked_for(self):
        x = mixtures()[2]
        summary, a, c = self.outputs(x, "--rank", "4", "--frame", "200", "--hop", "70", "--reach", "1",
                                     "--profiles", "c.npy", names=("out", "c"))
        tensors = framed(x - x.mean(2, keepdims=True), 200, 70)
        tensors[0, 2] = tensors[2, 0] = 0
        self.assertAlmostEqual(np.linalg.norm(compose(a, c) - tensors) / np.linalg.norm(tensors),
                               summary["relative_error"], 5)

    def test_bad_data(self):
        x = mixtures()[2]
        self.refuse(x[0, 0], "the shape is (2000,)")
        self.refuse(x[:, :0], "the shape is (3, 0, 2000)")
        self.refuse(x.swapaxes(1, 2), "last the samples")
        self.refuse(x[..., :99], "(3, 3, 99), are too short: one frame takes 100 samples")
        self.refuse(x[..., :250], "rank 4 needs at least 5 frames, and they fill 4", "--rank", "4")
        self.refuse(x, "rank 6 is beyond 5", "--rank", "6")
        self.refuse(1e100 * x, "scale it")
        x[1] = 7
        self.refuse(x, "set 1 never changes")
        x[2, 1, 1234] = np.inf
        self.refuse(np.asfortranarray(x), "the entry at (2, 1, 1234) is NaN or infinite")

    def test_limits(self):
        noise = np.random.default_rng(0).integers(-9, 9, (64, 3000), np.int8)
        self.refuse(np.ones((65, 1, 100), np.int8), "65 sets; give at most 64")
        self.refuse(np.ones((257, 300), np.int8), "257 sensors; give at most 256")
        self.refuse(np.ones((2, 2**24 + 1), np.int8), "give at most 33554432")
        self.refuse(np.tile(noise, 3), "Raise --frame or --hop", "--rank", "2", "--hop", "1")
        self.refuse(noise.reshape(1, -1), "The sources would hold", "--rank", "256", "--signals", "s.npy")

    def test_inputs_and_options_that_do_not_go_together(self):
        x, tensors = mixtures()[2], problem()[1]
        for option in ["--signals", "--frame", "--hop", "--reach"]:
            self.refuse(tensors, f"{option} needs the data sets", "--rank", "2", option, "1")
        self.refuse(tensors, "must be the only input", "in.npy", "--rank", "2")
        self.refuse(x, "another file than the input", "--rank", "2", "--signals", "out.npy")
        self.refuse(x, '"--frame" is "0"', "--rank", "2", "--frame", "0")
        other = Path(self.enterContext(tempfile.TemporaryDirectory())) / "other.npy"
        np.save(other, x[0, :, 1:])
        self.refuse(x, "1999 samples, but the first set has 2000", other, "--rank", "2")
        self.refuse(x, "another file than the input", other, "--rank", "2", out=other)


if __name__ == "__main__":
    PROGRAM = Path(sys.argv.pop(1)).resolve()
    unittest.main()
