from wimaxbr.mac.messages import CdmaAllocation, UlMap, encode_downlink, parse_downlink

allocation = CdmaAllocation(1, frame_low_bits=9, code=77, symbol=0, subchannel=0, br_mandatory=True)
payload = encode_downlink([UlMap(0, 4324, 18, allocations=(allocation,))])
assert parse_downlink(payload)[0].allocations[0].code == 77
