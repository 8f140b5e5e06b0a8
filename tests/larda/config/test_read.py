import pytest

from larda import InputError
from larda.config.read import read_settings, with_overrides
from tests.support import project

GOOD = """\
network:
  nodes: nodes.csv
  links: links.csv
traffic:
  measurements: traffic
classes:
  - {ct: 1, name: voice, bc_percent: 40, alpha: 3}
  - {ct: 0, name: data, bc_percent: 100, alpha: 2}
"""


def read(tmp_path, text):
    (tmp_path / "larda.yaml").write_text(text)
    return read_settings(tmp_path / "larda.yaml")


def test_defaults_and_paths_beside_the_config(tmp_path):
    settings = read(tmp_path, GOOD)
    assert settings.network.links == tmp_path / "links.csv"
    assert settings.output == tmp_path / "plans"
    assert (settings.traffic.window_days, settings.traffic.missing, settings.traffic.growth) == (28, "skip", 1)
    assert [c.ct for c in settings.classes] == [0, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "traffic:\n",
            "traffic:\n  window_day: 7\n",
            "line 5: unknown key 'traffic.window_day'. Did you mean 'window_days'",
        ),
        ("bc_percent: 100", "bc_percent: 30", "do not nest"),
        ("ct: 1", "ct: 0", "listed twice"),
        ("ct: 1", "ct: 8", r"line 7: classes\[0\].ct is '8'"),
        ("ct: 0", "ct: 2", "no class with ct 0"),
        (", alpha: 3", "", "give CT1 an 'alpha'"),
        ("alpha: 3", "alpha: 3, exceedance: 0.01", "keep one"),
        ("alpha: 3", "alpha: nan", "finite"),
        ("alpha: 3", "alpha: yes", "valid number"),
        ("alpha: 3", "alpha: 3, bc_min_percent: 50", "above its bc_percent"),
        ("  links: links.csv\n", "", "'network.links' is missing"),
        ("  links: links.csv\n", "  links: a\n  links: b\n", "line 4: the key 'links' appears twice"),
        ("traffic:\n", "traffic:\n  demands: d.csv\n", "not both"),
        ("traffic:\n", "timezone: Mars/Base\ntraffic:\n", "not a time zone"),
        ("traffic:\n", "traffic:\n  columns: {rate: bps}\n", "which 'unit'"),
        ("network:\n", "network: [\n", "not valid YAML"),
        ("nodes.csv", "!!python/object/apply:os.getcwd []", "not valid YAML"),
        (GOOD, "", "holds no settings"),
    ],
)
def test_a_fault_names_its_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"larda.yaml.*{message}"):
        read(tmp_path, GOOD.replace(old, new))


def test_all_faults_come_at_once(tmp_path):
    with pytest.raises(InputError) as raised:
        read(tmp_path, GOOD.replace("alpha: 3", "alfa: 3").replace("nodes:", "node:"))
    assert len(str(raised.value).splitlines()) == 3


def test_a_leading_zero_is_not_octal(tmp_path):
    assert read(tmp_path, GOOD.replace("bc_percent: 40", "bc_percent: 040")).classes[1].bc_percent == 40


@pytest.mark.parametrize("growth", [0, -1, float("nan"), float("inf")])
def test_an_override_is_checked_too(tmp_path, growth):
    with pytest.raises(InputError, match="growth"):
        with_overrides(read(tmp_path, GOOD), growth=growth, method=None, time_limit_s=None)


def test_a_config_pasted_from_a_web_page_reads_like_a_typed_one(tmp_path):
    config = project(tmp_path, demands=[], name="core net")
    typed = read_settings(config)
    config.write_text("```yaml\n" + config.read_text().replace(" ", "\xa0") + "```\n", encoding="utf-8")
    assert read_settings(config) == typed
