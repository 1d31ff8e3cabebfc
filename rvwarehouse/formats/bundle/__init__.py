"""The bundle: one study's summary of one trait as a single Parquet file. See docs/bundle.md."""

from rvwarehouse.formats.bundle.layout import bundle_path
from rvwarehouse.formats.bundle.writer import BundleWriter, bundle_writer

__all__ = ["BundleWriter", "bundle_path", "bundle_writer"]
