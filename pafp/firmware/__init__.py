"""A controller as C firmware, for each joint or for one host, and the frames of drives on CAN."""

from pafp.firmware.export import Firmware, export_firmware
from pafp.firmware.mit_frames import (
    DISABLE_FRAME,
    ENABLE_FRAME,
    Replies,
    decode_replies,
    encode_commands,
)
from pafp.firmware.supervision import Supervision
from pafp.firmware.verification import Verification

__all__ = [
    "DISABLE_FRAME",
    "ENABLE_FRAME",
    "Firmware",
    "Replies",
    "Supervision",
    "Verification",
    "decode_replies",
    "encode_commands",
    "export_firmware",
]
