"""Run folders: written whole, sealed by a manifest, chained in a ledger, checked."""
