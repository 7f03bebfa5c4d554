"""Error curves, the paper's figures and benchmarks. The commands are the public interface."""

__all__: list[str] = []
