"""A controller as C firmware, for each joint or for one host, and the frames of drives on CAN."""

from pafp.firmware.export import Firmware, export_firmware
from pafp.firmware.mit_frames import (
    Replies,
    decode_replies,
    encode_commands,
    encode_switch,
)
from pafp.firmware.supervision import Supervision
from pafp.firmware.verification import Verification

__all__ = [
    "Firmware",
    "Replies",
    "Supervision",
    "Verification",
    "decode_replies",
    "encode_commands",
    "encode_switch",
    "export_firmware",
]
