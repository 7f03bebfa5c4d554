from wimaxbr.detect import design_decoder, lemma1
from wimaxbr.phy import br_codes

codes = br_codes()
decoder = design_decoder("cmud-d1", codes, users=3, sigma_e=0.01, sigma_noise=0.01)
lemma = lemma1(codes, decoder, users=3, sigma_e=0.01, sigma_noise=0.01, nu=1)
print(lemma.holds, lemma.threshold_range, lemma.error_bound)
