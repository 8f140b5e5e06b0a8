"""A small invented file of every format, and ways to import it."""

import csv

import pytest

from larda.config.read import read_settings
from larda.errors import InputError
from larda.importers.convert import import_files
from larda.network.read import read_network
from larda.traffic.estimate import estimate_demands

SNDLIB_NATIVE = """?SNDlib native format; type: network; version: 1.0
# three towns
NODES (
  A ( 1.5 50.5 )
  B ( 2.5 51.5 )
  C
)
LINKS (
  AB ( A B ) 40.00 7.00 0.00 0.00 ( 10.00 3.00 40.00 9.50 )
  BC ( B C ) 0.00 0.00 2.00 5.00 ( 10.00 4.00 )
  AC ( A C ) 20.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( A C ) 1 12.00 UNLIMITED
  D2 ( A C ) 1 13.00 3
  D3 ( B A ) 1 5.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P0 ( AC )
    P1 ( BC AB )
  )
)
"""
SNDLIB_MODEL = """?SNDlib native format; type: model; version: 1.0
LINK_MODEL = BIDIRECTED
DEMAND_MODEL = DIRECTED
ROUTING_MODEL = SINGLE_PATH
ADMISSIBLE_PATH_MODEL = EXPLICIT_LIST
"""
SNDLIB_XML = """<?xml version="1.0"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>GBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="pixel">
   <node id="A"><coordinates><x>10.5</x><y>20</y></coordinates></node>
   <node id="B"><coordinates><x>30.5</x><y>40</y></coordinates></node>
  </nodes>
  <links>
   <link id="A to B">
    <source>A</source><target>B</target>
    <preInstalledModule><capacity>2.5</capacity><cost>0</cost></preInstalledModule>
    <additionalModules><addModule><capacity>10</capacity><cost>8</cost></addModule></additionalModules>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D"><source>B</source><target>A</target><demandValue> 0.7 </demandValue>
   <admissiblePaths><admissiblePath id="P"><linkId>A to B</linkId></admissiblePath></admissiblePaths>
  </demand>
 </demands>
</network>
"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
 <key attr.name="label" for="node" id="d0"/>
 <key attr.name="Longitude" for="node" id="d1"/>
 <key attr.name="Latitude" for="node" id="d2"/>
 <key attr.name="LinkSpeedRaw" for="edge" id="d3"/>
 <key attr.name="LinkLabel" for="edge" id="d4"/>
 <key attr.name="key" for="edge" id="d5"><default>0</default></key>
 <graph edgedefault="undirected">
  <node id="0"><data key="d0">Le Mans</data><data key="d1">0.2</data><data key="d2">48.0</data></node>
  <node id="1"><data key="d0">None</data></node>
  <node id="2"><data key="d0">None</data></node>
  <edge source="0" target="1"><data key="d3">10000000000.0</data></edge>
  <edge source="0" target="1"><data key="d4">OC-48c</data></edge>
  <edge source="1" target="2"/>
  <edge source="2" target="2"/>
 </graph>
</graphml>
"""
GML = """# unmarked parallel links
graph [
  label "Two towns"
  node [ id 0 label "C&#225;diz" Longitude -6.3 Latitude 36.5 ]
  node [ id 1 label "Peer [AS 1]" Longitude -5.9 Latitude 37.4 Internal 0 ]
  edge [ source 0 target 1 LinkSpeedRaw 1e+09 LinkLabel "< 1 Gbps" ]
  edge [ source 1 target 0 LinkSpeed "622" LinkSpeedUnits "M" weight 4 ]
]
"""
REPETITA_GRAPH = """NODES 3
label x y
Rome,+IT 12.5 41.9
Bari 16.9 41.1
Pisa 0.0 0.0

EDGES 5
label src dest weight bw delay
e0 0 1 10 1000000 1900
e1 1 0 30 1000000 1900
e2 1 2 5 2000000 2500
e3 2 1 5 500000 2600
e4 0 2 7 100000 1300
"""
REPETITA_DEMANDS = "DEMANDS 3\nlabel src dest bw\nd0 0 1 2007\nd1 2 0 150000\nd2 1 1 9\n"
TOTEM_DOMAIN = """<?xml version="1.0" encoding="UTF-8"?>
<domain ASID="64500">
 <info><units><unit type="bandwidth" value="kbps"/><unit type="delay" value="us"/></units></info>
 <topology>
  <nodes>
   <node id="P"><rid>192.0.2.1</rid><location latitude="300" longitude="700"/>
    <interfaces><interface id="ge0"><ip mask="198.51.100.0/31">198.51.100.0</ip></interface></interfaces>
   </node>
   <node id="Q"><location latitude="20" longitude="30"/></node>
  </nodes>
  <links>
   <link id="PQ"><from node="P" if="ge0"/><to node="Q" if="ge1"/><bw>200000</bw><delay>1500</delay>
    <srlgs><srlg>7</srlg></srlgs>
   </link>
   <link id="QP"><from node="Q" if="ge1"/><to node="P" if="ge0"/><bw>100000</bw><delay>1500</delay></link>
  </links>
 </topology>
 <igp><links>
  <link id="PQ"><static><metric>4</metric><mrbw>100000</mrbw>
   <diff-serv><bcm>RDM</bcm><bc id="0">90000</bc><bc id="1">40000</bc></diff-serv>
  </static></link>
  <link id="QP"><static><metric>6</metric>
   <diff-serv><bcm>RDM</bcm><bc id="0">90000</bc><bc id="1">30000</bc></diff-serv>
  </static></link>
 </links></igp>
</domain>
"""
PYNTM = """INTERFACES_TABLE
node_object_name|remote_node_object_name|name|cost|capacity|circuit_id|rsvp_enabled|percent_reservable_bandwidth
A|B|to B|4|100|1
A|B|to B 2|5|200|2|True|50
B|A|to A 2|5|200|2|True|50
B|A|to A|9|100|1
B|C|to C|1|300|3|False
C|B|to B|1|300|3

NODES_TABLE
name|lon|lat
A|50|10

DEMANDS_TABLE
source|dest|traffic|name
A|B|80|one
A|B|15|two
A|B|999|two

RSVP_LSP_TABLE
source|dest|name
A|B|lsp1
""".replace("|", "\t")
WAE = """# exported
<Network>
Property|Value
Title|Lab
Version|6.4

<Sites>
Name|Longitude|Latitude
osl|10.7|59.9

<Nodes>
Site|Name|Function
osl|r1|core
|r2|core
|r3|edge

<Circuits>
Name|NodeA|InterfaceA|NodeB|InterfaceB|Capacity|Delay|Active
r2-r1|r1|e0|r2|e1|2488.0|7.3|T
r2 r3|r2|e2|r3|e3||0.0|T
spare|r1|e4|r3|e5|100|1|F

<Interfaces>
Node|Interface|IGPMetric
r2|e1|20
r1|e0|10

<ServiceClasses>
Name
Voice
Default

<Demands>
Name|Source|Destination|ServiceClass|Active
d|r1|r3|Default
v|r1|r3|Voice
off|r2|r3|Default|F
idle|r3|r1|Default

<DemandTraffic>
Name|Source|Destination|ServiceClass|TrafficLevel|Traffic
d|r1|r3|Default|Peak|500
d|r1|r3|Default|Default|73.33
v|r1|r3|Voice|Default|5
off|r2|r3|Default|Default|8
x|r1|AS{64501}|Default|Default|8

<LSPs>
Name|Source
t1|r1
""".replace("|", "\t")


def sndlib_matrix(time, **mbps_by_pair):
    demands = "".join(f"  {pair} ( {pair[0]} {pair[1]} ) 1 {mbps} UNLIMITED\n" for pair, mbps in mbps_by_pair.items())
    return (
        "?SNDlib native format; type: network; version: 1.0\n"
        f"META (\n  time = {time}\n  unit = MBITPERSEC\n  origin = a probe (ours)\n)\n"
        f"NODES (\n  A\n  B\n  C\n)\nLINKS (\n)\nDEMANDS (\n{demands})\n"
    )


def totem_matrix(time="2026-03-02T10:00:00", mbps=12.5):
    return f"""<TrafficMatrixFile>
 <info><date>{time}</date><units><unit type="bandwidth" value="mbps"/></units></info>
 <IntraTM ASID="64500"><src id="P"><dst id="P">3</dst><dst id="Q">{mbps}</dst></src></IntraTM>
</TrafficMatrixFile>
"""


EVERY_FORMAT = {
    "sndlib-native": {"net.txt": SNDLIB_NATIVE, "model.txt": SNDLIB_MODEL},
    "sndlib-xml": {"net.xml": SNDLIB_XML},
    "sndlib-series": {
        "net.txt": SNDLIB_NATIVE,
        "1.txt": sndlib_matrix("20260302-0000", AB=10, BC=4),
        "2.txt": sndlib_matrix("20260302-0005", AB=20),
    },
    "graphml": {"net.graphml": GRAPHML},
    "gml": {"net.gml": GML},
    "repetita": {"net.graph": REPETITA_GRAPH, "net.0000.demands": REPETITA_DEMANDS},
    "totem": {"domain.xml": TOTEM_DOMAIN, "1.xml": totem_matrix(), "2.xml": totem_matrix("2026-03-02T10:15:00")},
    "pyntm": {"model.csv": PYNTM},
    "wae": {"plan.txt": WAE},
}


def saved(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in files]


def imported(folder, files, format_name=None):
    """`files` is one file's text, or texts by name."""
    files = {"source": files} if isinstance(files, str) else files
    return import_files(saved(folder / "in", files), folder / "out", format_name)


def refusal(folder, files, format_name=None):
    with pytest.raises(InputError) as caught:
        imported(folder, files, format_name)
    assert not (folder / "out").exists()
    return str(caught.value)


def lines(result, name):
    return result.config.with_name(name).read_text(encoding="utf-8").splitlines()


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def assert_says(result, *phrases):
    for phrase in phrases:
        assert any(phrase in assumption for assumption in result.assumptions), (phrase, result.assumptions)


def loaded(result, with_measurements=True):
    """Read an import as a run would. Return its settings, network and demands, as far as it has them."""
    settings = read_settings(result.config)
    network = read_network(settings) if ", 0 links" not in result.summary else None
    is_ready = result.next_command.startswith("larda ") and (with_measurements or settings.traffic.demands)
    return settings, network, estimate_demands(settings, network, None) if is_ready else None
