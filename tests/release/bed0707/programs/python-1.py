from wimaxbr.detect import make_detector
from wimaxbr.phy import br_codes

codes = br_codes(perm_base=0, count=256)  # (144, 256), +1 or -1
detector = make_detector("amp", codes, phase="locked")
result = detector(codes[:, 3] + codes[:, 17])  # one code has amplitude 1
assert result.codes.tolist() == [3, 17]
