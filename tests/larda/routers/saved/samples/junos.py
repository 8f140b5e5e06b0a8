"""The sample router on Junos."""

JUNOS = """Authorised use only. Don't "guess {
--- JUNOS 21.4R3 built 2023-01-01
noc@A-re0> show configuration | no-more
## Last commit: 2026-01-01 00:00:00 UTC by noc
version 21.4R3;
groups {
    re0 { system { host-name A-re0; } }
    re1 { system { host-name A-re1; } }
    CORE {
        protocols {
            isis { interface <ae*> { level 2 metric 70; } interface <*> { level 2 metric 999; } }
            mpls { label-switched-path <*> { priority 3 2; bandwidth { ct1 5m; } } }
        }
    }
    UNUSED { protocols { rsvp { interface <*> { disable; } } } }
}
apply-groups [ re0 re1 ];
system {
    root-authentication { encrypted-password "$6$hunter2secret"; ## SECRET-DATA
    }
    login { message "two lines; with a } brace
of text"; }
}
interfaces {
    xe-0/0/0 { gigether-options { 802.3ad ae0; } }
    xe-0/0/1 { ether-options { 802.3ad ae0; } }
    xe-0/0/2 { disable; gigether-options { 802.3ad ae0; } }
    inactive: xe-0/0/3 { gigether-options { 802.3ad ae0; } }
    ae0 {
        /* a comment with { and
           a second line */
        unit 10 {
            description "key hunter2secret # }";
            vlan-id 10;
            family inet { address 10.1.0.0/31; }
        }
    }
    lo0 { unit 0 { family inet { address 127.0.0.1/32; address 10.0.0.1/32; } } }
}
routing-options { srlg { duct { srlg-value 7; } } }
protocols {
    apply-groups CORE;
    rsvp { interface ae0.10 { authentication-key "$9$hunter2secret"; subscription 75; } }
    mpls {
        admin-groups { gold 2; }
        diffserv-te { bandwidth-model rdm; }
        label-switched-path "A->C" {
            to 10.0.0.3;
            bandwidth { ct1 0.2g; }
            inactive: priority 7 7;
            primary east;
        }
        inactive: label-switched-path old { to 10.0.0.2; bandwidth 1g; }
        path east { 10.1.0.1; 10.0.0.3 loose; }
        interface ae0.10 { srlg duct; admin-group [ gold ]; }
    }
    isis { interface ae0.10; }
}

{master}
noc@A-re0> exit
"""

JUNOS_SET = """#RANCID-CONTENT-TYPE: juniper
set system host-name A
set snmp community hunter2secret
set groups CORE protocols isis interface <*> level 2 metric 70
set groups SLOW protocols isis interface <*> level 2 metric 999
set apply-groups [ CORE SLOW ]
set chassis fpc 0 pic 0 port 0 speed 10g
set interfaces et-0/0/0:0 gigether-options 802.3ad ae0
set interfaces et-0/0/0:1 gigether-options 802.3ad ae0
set interfaces et-0/0/0:2 gigether-options 802.3ad ae0
deactivate interfaces et-0/0/0:2
set interfaces ae0 unit 10 vlan-id 10
set interfaces ae0.10 family inet address 10.1.0.0/31
set interfaces ae0 unit 10 family mpls
set interfaces fxp0 unit 0 family inet address 192.0.2.1/24
set routing-options router-id 10.0.0.1
set routing-options srlg duct srlg-value 7
set protocols isis interface ae0.10
set protocols rsvp interface all bandwidth 15g
set protocols mpls admin-groups gold 2
set protocols mpls interface ae0.10 admin-group gold
set protocols mpls interface ae0.10 srlg duct
set protocols mpls diffserv-te bandwidth-model rdm
set protocols mpls path east 10.9.9.9 strict
delete protocols mpls path east
set protocols mpls path east 10.1.0.1 strict
set protocols mpls path east 10.0.0.3 loose
set protocols mpls label-switched-path A->C to 10.0.0.3
set protocols mpls label-switched-path A->C bandwidth 1m
set protocols mpls label-switched-path A->C primary east bandwidth ct1 200000000
set protocols mpls label-switched-path A->C primary east priority 3 2
set protocols mpls label-switched-path old to 10.0.0.2
set protocols mpls label-switched-path old disable
"""
