"""Control quality: python -m benchmarks.control"""
