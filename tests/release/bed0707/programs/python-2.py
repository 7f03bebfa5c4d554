from wimaxbr.node import CalibratedDetector
from wimaxbr.phy import Profile, br_codes

receiver = CalibratedDetector(Profile(), "tls", phase="free")
result = receiver(br_codes()[:, [3, 17]] @ [0.004j, -0.004])
assert result.codes.tolist() == [3, 17]
assert round(receiver.level, 5) == 0.004
