"""What bin/dstc does before the package is loaded."""
import signal

from installed import ROOT, run


def test_ctrl_c_during_the_imports_ends_it_in_silence(moved):
    package = next(moved.glob("lib/python*/*/gnuradio/dstc"))
    (package / "__init__.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    assert run("env", "--default-signal=INT", moved / "bin" / "dstc", "code", "alamouti",
               status=-signal.SIGINT) == ""


def test_with_stderr_closed_the_report_stays_out_of_the_data(prefix):
    output = run("sh", "-c", '"$1" transfer alamouti "$2" - --snr 30 2>&-', "-",
                 prefix / "bin" / "dstc", ROOT / "MANIFEST.md")
    assert output == (ROOT / "MANIFEST.md").read_text()


def test_a_closed_stdin_is_not_taken_for_an_empty_file(prefix, tmp_path):
    run("sh", "-c", '"$1" transfer alamouti - out --snr 30 <&-', "-", prefix / "bin" / "dstc",
        cwd=tmp_path, status=2)
    assert not (tmp_path / "out").exists()
