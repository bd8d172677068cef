from pafp import _kernels_portable as kernels

__all__ = ["AVAILABLE", "VARIANT", "kernels"]
AVAILABLE: tuple[str, ...]
VARIANT: str
