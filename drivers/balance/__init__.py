"""A balance under the feed tank, which measures what any pump really delivers."""
