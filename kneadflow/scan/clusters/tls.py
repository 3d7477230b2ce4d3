"""The TLS key with which a driver and its workers authenticate each other."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from distributed import Security

# Dask's own temporary certificate is valid from the present second, so a node whose clock is behind rejects it.
_CLOCK_MARGIN = timedelta(days=1)
_VALIDITY = timedelta(days=365)


@contextmanager
def temporary_key(folder: Path) -> Iterator[tuple[Security, list[str]]]:
    """Yield the driver's security and a worker's arguments. The key's file is private, and is deleted afterwards."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700, parents=True)
    try:
        file = folder / "key.pem"
        file.touch(mode=0o600)
        file.write_bytes(_key_and_certificate())
        path = str(file)
        roles = {f"tls_{role}_cert": path for role in ("client", "scheduler", "worker")}
        roles |= {f"tls_{role}_key": path for role in ("client", "scheduler", "worker")}
        security = Security(require_encryption=True, tls_ca_file=path, **roles)
        yield security, ["--tls-ca-file", path, "--tls-cert", path, "--tls-key", path]
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _key_and_certificate() -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "kneadflow")])
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - _CLOCK_MARGIN,
        not_valid_after=now + _VALIDITY,
    ).sign(key, hashes.SHA256())
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()) + certificate.public_bytes(Encoding.PEM)
