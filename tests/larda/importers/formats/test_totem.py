from larda.importers.convert import import_files
from tests.larda.importers.samples import (
    TOTEM_DOMAIN,
    assert_says,
    imported,
    lines,
    loaded,
    refusal,
    saved,
    totem_matrix,
)


def test_a_domain_keeps_its_units_metrics_and_russian_dolls(tmp_path):
    result = imported(tmp_path, {"domain": TOTEM_DOMAIN, "matrix": totem_matrix()})
    assert lines(result, "nodes.csv") == ["name,router_id", "P,192.0.2.1", "Q,"]
    assert lines(result, "links.csv")[1:] == ["PQ,P,Q,100,4,6,1.5,7,ge0,ge1,198.51.100.0"]
    assert lines(result, "demands.csv")[1:] == ["0,P,Q,12.5"]
    assert [(c.ct, c.bc_percent) for c in loaded(result)[0].classes] == [(0, 90), (1, 30)]
    assert_says(result, "drawing", "mrbw", "BC1 is 30%", "to itself")


def test_mam_constraints_are_not_taken_for_russian_dolls(tmp_path):
    settings, _, _ = loaded(imported(tmp_path, TOTEM_DOMAIN.replace("RDM", "MAM").replace("90000", "20000")))
    assert (settings.network.bc_model, [c.bc_percent for c in settings.classes]) == ("mam", [20, 30])


def test_constraints_of_two_models_are_left_out(tmp_path):
    result = imported(tmp_path, TOTEM_DOMAIN.replace("RDM", "MAM", 1))
    assert [(c.ct, c.bc_percent) for c in loaded(result)[0].classes] == [(0, 100)]
    assert_says(result, "others MAM")


def test_an_infinite_link_is_as_large_as_all_others(tmp_path):
    virtual = '<link id="QX"><from node="Q"/><to node="X"/><bw>INF</bw></link></links>'
    domain = TOTEM_DOMAIN.replace("</nodes>", '<node id="X"/></nodes>').replace("</links>", virtual, 1)
    result = imported(tmp_path, domain.replace("<bw>200000<", "<bw>Infinity<"))
    assert [link.capacity_kbps for link in loaded(result)[1].links] == [100_000, 100_000]
    assert_says(result, "infinite capacity")


def test_a_link_that_is_down_has_no_capacity(tmp_path):
    result = imported(tmp_path, TOTEM_DOMAIN.replace("<srlgs>", "<status>DOWN</status><srlgs>"))
    assert loaded(result)[1].links[0].capacity_kbps == 0


def test_a_series_finds_its_domain_by_asid_and_is_put_in_utc(tmp_path):
    files = {
        "ours.xml": TOTEM_DOMAIN,
        "theirs.xml": TOTEM_DOMAIN.replace("64500", "64501"),
        "tm/1.xml": totem_matrix("2026-03-02T11:00:00.951+01:00", 10),
        "tm/2.xml": totem_matrix("2026-03-02T10:15:00", 20),
    }
    saved(tmp_path, files)
    result = import_files([tmp_path / "tm"], tmp_path / "out")
    assert result.summary == "2 nodes, 1 link, 2 samples from 2026-03-02 10:00 to 2026-03-02 10:15 UTC"
    assert loaded(result)[2].kbps.tolist() == [29_143, 0]


def test_a_matrix_with_two_domains_beside_it_takes_neither(tmp_path):
    files = saved(tmp_path, {"tm.xml": totem_matrix(), "old.xml": TOTEM_DOMAIN, "new.xml": TOTEM_DOMAIN})
    result = import_files(files[:1], tmp_path / "out")
    assert result.next_command.startswith("First add links")
    assert_says(result, "'new.xml', 'old.xml'")


def test_a_bad_date_is_named(tmp_path):
    assert "line 2: date is 'Monday'. Write it as" in refusal(tmp_path, totem_matrix("Monday"))
