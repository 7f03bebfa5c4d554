from wimaxbr.detect import make_detector
from wimaxbr.phy import br_codes

codes = br_codes(perm_base=0, count=256)  # (144, 256), +1 or -1
detector = make_detector("amp", codes, phase="free")
result = detector(codes[:, 3] + 1j * codes[:, 17])
print(result.codes, result.gain.round(2))  # codes 3 and 17, with gains 1 and 1j
