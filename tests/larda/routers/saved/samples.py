"""One invented router in every syntax, as terminals and backup tools save it.

A (10.0.0.1) has VLAN 10 on a bundle of two working 10G ports: 10.1.0.0/31, 15 Gbit/s reservable, metric 70, admin
group 2 and SRLG 7. Its LSP of 200 Mbit/s in CT1, at priorities 3 2, goes over 10.1.0.1 and then loosely to 10.0.0.3.
Another LSP is turned off.
"""

SECRET = "hunter2secret"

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
            mpls { label-switched-path <*> { priority 3 2; bandwidth 5m; } }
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

IOSXR = """RP/0/RSP0/CPU0:A#show running-config
Thu Jan  1 00:00:00.000 UTC
Building configuration...
!! IOS XR Configuration 7.9.2
hostname A
group CORE
 router isis '.*'
  interface 'Bundle-Ether.*'
   address-family ipv4 unicast
    metric 70
   !
  !
 !
end-group
banner motd ^C
interface tunnel-te9
 destination 10.0.0.2
^C
username noc
 secret 5 hunter2secret
!
explicit-path name east
 index 20 next-address loose ipv4 unicast 10.0.0.3
 index 5 next-address strict ipv4 unicast 10.1.0.1
!
interface Bundle-Ether1
!
interface Bundle-Ether1.10
 description key hunter2secret
 ipv4 address 10.1.0.0/31
!
interface Loopback0
 ipv4 address 10.9.0.1 255.255.255.255
!
interface Loopback1
 ipv4 address 10.0.0.1 255.255.255.255
!
interface tunnel-te1
 priority 3 2
 signalled-bandwidth 200000 class-type 1   ! a remark
 --More-- \b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b destination 10.0.0.3
 path-option 2 dynamic
 path-option 1 explicit name east verbatim
!
interface tunnel-te2
 shutdown
 destination 10.0.0.2
 path-option 1 dynamic
!
interface TenGigE0/0/0/0
 bundle id 1 mode active
 shutdown
!
interface TenGigE0/0/0/0
 no shutdown
interface TenGigE0/0/0/1 bundle id 1 mode active
interface TenGigE0/0/0/2
 bundle id 1 mode active
 shutdown
!
srlg
 interface Bundle-Ether1.10
  8 value 7
 !
!
router isis core
 apply-group CORE
 address-family ipv4 unicast
  mpls traffic-eng router-id Loopback1
 !
 interface Bundle-Ether1.10
 !
!
rsvp
 interface Bundle-Ether1.10
  bandwidth rdm bc0 15 Gbps bc1 3000 Mbps
 !
!
mpls traffic-eng
 interface Bundle-Ether1.10
  attribute-names gold
 !
 affinity-map gold bit-position 2
 ds-te mode ietf
!
end

RP/0/RSP0/CPU0:A#
"""

IOSXE = """A#sh run
Building configuration...

Current configuration : 1234 bytes
version 17.9
hostname A
enable secret 9 hunter2secret
mpls traffic-eng tunnels
mpls traffic-eng ds-te mode ietf
interface Loopback0
 ip address 10.0.0.1 255.255.255.255
interface Port-channel1
 ip rsvp bandwidth
interface Port-channel1.10
 ip address 10.1.0.0 255.255.255.254
 ip router isis
 mpls traffic-eng tunnels
 mpls traffic-eng attribute-flags 0x4
 mpls traffic-eng srlg 7
 isis metric 70 level-2
 ip rsvp bandwidth 15000000 100000 sub-pool 3000000
 ip rsvp authentication key hunter2secret
interface Tunnel 1
 description hunter2secret
 tunnel mode mpls traffic-eng
 tunnel destination 10.0.0.3
 tunnel mpls traffic-eng priority 3 2
 tunnel mpls traffic-eng bandwidth sub-pool 200000
 tunnel mpls traffic-eng path-option 1 explicit identifier 4
interface Tunnel2
 shutdown
 tunnel mode mpls traffic-eng
 tunnel destination 10.0.0.2
 tunnel mpls traffic-eng path-option 1 dynamic
interface Tunnel3
 tunnel destination 10.0.0.2
interface TenGigabitEthernet0/1/0
 channel-group 1 mode active
interface TenGigabitEthernet0/1/1
 channel-group 1 mode active
ip explicit-path identifier 4 enable
 next-address 10.1.0.1
 next-address loose 10.0.0.3
banner login #
hostname B
#
end
"""

VRP = """<A>display current-configuration
!Software Version V800R012C10
#
 sysname A
#
aaa
 local-user noc password irreversible-cipher hunter2secret"#
#
 mpls lsr-id 10.0.0.1
#
 mpls
 mpls te
  mpls te ds-te mode ietf
#
 explicit-path east
 next hop 10.1.0.1
 next hop 10.0.0.3 include loose
#
interface Eth-Trunk1
#
interface Eth-Trunk1.10
 ip address 10.1.0.0 255.255.255.254
 isis enable 1
 isis cost 70
 mpls
 #
 mpls te link administrative group 4
 mpls te srlg 7
 mpls te bandwidth max-reservable-bandwidth 15000000
  ---- More ----\x1b[16D                \x1b[16D mpls te bandwidth bc0 15000000 bc1 3000000
 mpls rsvp-te
#
interface XGigabitEthernet0/0/1
 undo shutdown
 eth-trunk 1
#
interface 10GE1/0/2
 eth-trunk 1
#
interface Tunnel0/0/1
 tunnel-protocol mpls te
 destination 10.0.0.3
 mpls te tunnel-id 1
 mpls te priority 3 2
 mpls te bandwidth ct1 200000
 mpls te path explicit-path east
 mpls te commit
#
interface Tunnel2
 shutdown
 tunnel-protocol mpls te
 destination 10.0.0.2
 mpls te tunnel-id 2
#
return
<A>
"""

MD_CLI = """[/]
A:noc@A# admin show configuration
# TiMOS-B-23.10.R1
configure {
    groups {
        group "core" {
            router "Base" {
                isis 0 {
                    interface "<to-.*>" {
                        level 2 {
                            metric 70
                        }
                    }
                }
            }
        }
    }
    lag "lag-1" {
        port 1/1/c1/1 { }
        port 1/1/c1/2 { }
    }
    port 1/1/c1 {
        connector {
            breakout c4-10g
        }
    }
    router "Base" {
        apply-groups ["core"]
        interface "system" {
            ipv4 {
                primary {
                    address 10.0.0.1
                    prefix-length 32
                }
            }
        }
        interface "to-B" {
            port lag-1:10
            ipv4 {
                primary {
                    address 10.1.0.0
                    prefix-length 31
                }
            }
        }
        isis 0 {
            interface "to-B" { }
        }
        mpls {
            interface "to-B" {
                admin-group ["gold"]
                srlg-group "duct" { }
            }
            path "east" {
                admin-state enable
                hop 1 {
                    ip-address 10.1.0.1
                    type strict
                }
                hop 2 {
                    ip-address 10.0.0.3
                    type loose
                }
            }
            lsp "A to C" {
                admin-state enable
                to 10.0.0.3
                class-type 1
                primary "east" {
                    bandwidth 200
                    priority {
                        setup-priority 3
                        hold-priority 2
                    }
                }
            }
            lsp "old" {
                to 10.0.0.2
                primary "east" { }
            }
        }
        rsvp {
            diffserv-te {
                admission-control-model rdm
            }
            interface "to-B" {
                authentication-key "hunter2secret" hash2
                subscription 75
            }
        }
    }
    routing-options {
        if-attribute {
            admin-group "gold" {
                value 2
            }
            srlg-group "duct" {
                value 7
            }
        }
    }
    system {
        name "A"
    }
}
"""

MD_CLI_FLAT = """/configure { system name "A" }
/configure { system security user-params local-user user "noc" password "hunter2secret" }
/configure card 1 mda 1 mda-type m4-10g-sfp++1-100g-cfp2
/configure lag "lag-1" port 1/1/1 { }
/configure lag "lag-1" port 1/1/4 { }
/configure routing-options if-attribute admin-group "gold" value 2
/configure routing-options if-attribute srlg-group "duct" value 7
/configure router "Base" interface "system" ipv4 primary address 10.0.0.1 prefix-length 32
/configure router "Base" interface "to-B" port lag-1:10
/configure router "Base" interface "to-B" ipv4 primary address 10.1.0.0
/configure router "Base" interface "to-B" ipv4 primary prefix-length 31
/configure router "Base" isis 0 interface "to-B" level 2 metric 70
/configure router "Base" mpls interface "to-B" admin-group ["gold"]
/configure router "Base" mpls interface "to-B" srlg-group "duct" { }
/configure router "Base" mpls path "east" admin-state enable
/configure router "Base" mpls path "east" hop 2 ip-address 10.0.0.3 type loose
/configure router "Base" mpls path "east" hop 1 ip-address 10.1.0.1 type strict
/configure router "Base" mpls lsp "A-C" type p2p-rsvp to 10.0.0.3 class-type 1 admin-state enable
/configure router "Base" mpls lsp "A-C" primary "east" bandwidth 200 priority setup-priority 3 hold-priority 2
/configure router "Base" mpls lsp "old" to 10.0.0.2 admin-state enable
/configure router "Base" mpls delete lsp "old"
/configure router "Base" rsvp diffserv-te admission-control-model rdm
/configure router "Base" rsvp interface "to-B" subscription 75
"""

CLASSIC = """*A:A# admin display-config
# TiMOS-C-16.0.R5 cpm/hops64 Nokia 7750 SR
exit all
configure
#--------------------------------------------------
echo "System Configuration"
#--------------------------------------------------
    system
        name "A"
        security
            user "noc"
                password "hunter2secret"
            exit
        exit
    exit
    port 1/1/1
        ethernet
            speed 10000
        exit
        no shutdown
    exit
    port 1/1/2
        ethernet
            speed 10000
        exit
    exit
    port 1/1/3
        shutdown
    exit
    lag 1
        port 1/1/1
        port 1/1/2
        port 1/1/3
        no shutdown
    exit
#--------------------------------------------------
echo "Router (Network Side) Configuration"
#--------------------------------------------------
    router Base
        if-attribute
            admin-group "gold" value 2
            srlg-group "duct" value 7
        exit
        interface "system"
            address 10.0.0.1/32
        exit
        interface "to-B"
            address 10.1.0.0/31
            port lag-1:10
            no shutdown
        exit
        ospf 0
            area 0.0.0.0
                interface "to-B"
                    metric 70
                exit
            exit
        exit
        mpls
            interface "to-B"
                admin-group "gold"
                srlg-group "duct"
            exit
        exit
        rsvp
            diffserv-te rdm
                te-class 0 class-type 1 priority 3
            exit
            interface "to-B"
                subscription 75
            exit
            no shutdown
        exit
    exit
    router
        mpls
            path "east"
                hop 1 10.1.0.1 strict
                hop 2 10.0.0.3 loose
                no shutdown
            exit
            lsp "A-C"
                to 10.0.0.3
                cspf
                class-type 1
                primary "east"
                    bandwidth 200
                    priority 3 2
                exit
                no shutdown
            exit
            lsp "old"
                shutdown
                to 10.0.0.2
                primary "east"
                exit
            exit
            no shutdown
        exit
    exit
exit all
"""

SAMPLES = {
    "junos": JUNOS,
    "junos set": JUNOS_SET,
    "iosxr": IOSXR,
    "iosxe": IOSXE,
    "vrp": VRP,
    "sros md-cli": MD_CLI,
    "sros flat": MD_CLI_FLAT,
    "sros classic": CLASSIC,
}

# The far end of A's link, which also has the address at which A's LSP ends.
NEIGHBOUR = """set system host-name B
set routing-options router-id 10.0.0.3
set interfaces et-0/0/0 speed 100g
set interfaces et-0/0/0 unit 0 family inet address 10.1.0.1/31
set protocols rsvp interface et-0/0/0.0
"""
