import pytest

from support import dynamic_logs


@pytest.fixture(scope="session")
def analysed(cli, tmp_path_factory):
    """`analysed(log, kind, rules, *flags, **setup keys)` runs `heliotest analyze` on a made log."""

    def analyse(log, kind, rules, *flags, **more):
        folder = tmp_path_factory.mktemp("dynamic")
        log.to_csv(folder / "log.csv", index=False, float_format="%.4f")
        setup = dynamic_logs.write_setup(folder, log, kind, **more)
        test = "air-dynamic" if kind == "air" else "quasi-dynamic"
        options = ("--rules", rules, "--test", test, "--out", folder / "out", "--json", *flags)
        done = cli("analyze", setup, folder / "log.csv", *options)
        assert done.status in (0, 3), done.out + done.err
        done.folder, done.test = folder / "out", done.json["tests"][test]
        done.values = {name: value["value"] for name, value in done.test["values"].items()}
        done.missing = {need["id"]: need["message"] for need in done.json["missing"]}
        return done

    return analyse
