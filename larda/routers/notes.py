"""What the operator must add or check, since only they know it. Configs carry this as comments."""

from larda.network.platforms import PLATFORMS
from larda.routers.edit import Edit
from larda.routers.options import RouterOptions


def steering_task(platform: str, options: RouterOptions) -> str:
    """Return what steering by class still needs on a platform; nothing if larda's lines are all it takes."""
    marks = "; ".join(f"CT{ct} as {' '.join(own)}" for ct, own in options.marks)
    by_platform: dict[str, list[str]] = {
        "iosxr": [marks and 'put "service-policy type pbr input larda-by-class" on each ingress interface'],
        "iosxe": [marks and f"see that packets get their EXP where they enter ({marks})"],
        "junos": [
            marks and f"see that your classifiers know the classes ({marks})",
            "put larda-by-class ahead of any forwarding-table export policy that accepts",
            'add "traffic-engineering mpls-forwarding" if more than BGP is to use the LSPs',
        ],
        "sros": [
            marks and f"see that your QoS policies know the classes ({marks})",
            'enable "igp-shortcut" in the IGP, with RSVP as its resolution',
            'set "ecmp" to at least the number of LSPs to one destination',
            "" if marks else 'set "weighted-ecmp true", unless it is strict',
        ],
        "vrp": [
            marks and f"see that your QoS policies know the classes ({marks})",
            'add "enable traffic-adjustment" if the IGP is OSPF',
            "give VPNs a tunnel policy, and LDP a remote session to each destination",
        ],
    }
    return ", and ".join(filter(None, by_platform[platform]))


def notes_on(platform: str, edit: Edit) -> list[str]:
    notes = []
    options = edit.options
    is_newly_steered = (options.steering, options.marks) != (edit.old_options.steering, edit.old_options.marks)
    if options.steering == "by_class" and is_newly_steered and (task := steering_task(platform, options)):
        notes.append(f"YOURS TO ADD, before the tunnels take traffic: {task}.")
    if platform == "vrp" and any(
        after and after.options.steering == "by_class" and not after.options.igp for _, after in edit.lsps
    ):
        notes.append('YOURS TO ADD on each tunnel, unless routers.igp names it: "isis enable" or "ospf enable".')
    if options.steering == "none" and edit.is_first:
        notes.append("The tunnels attract no traffic, since routers.steering is none.")
    if PLATFORMS[platform].has_tunnel_numbers:
        numbers = [after.tunnel for before, after in edit.lsps if after and not before]
        if numbers:
            notes.append(
                f"New tunnels have numbers from {min(numbers)} to {max(numbers)}. A tunnel of yours with one of them "
                "would be overwritten, and none may lie in an auto-tunnel range."
            )
    return notes
