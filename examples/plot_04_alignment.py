"""
Contacts from an alignment
==========================

Which sites of a protein touch, and which mutations would harm it? This family is generated, so its
contacts are known. For a real one, start from ``sequences.read_alignment(path)``.
"""

import matplotlib.pyplot as plt

from sklearn_ace import AdaptiveClusterPotts, datasets, sequences
from sklearn_ace.plot import ContactMapDisplay

letters, truth = datasets.make_alignment(random_state=0)
weights = sequences.sequence_weights(letters)
potts = AdaptiveClusterPotts(categories=sequences.PROTEIN, random_state=0)
potts.fit(letters, sample_weight=weights)
print(f"Converged: {potts.converged_}")
print("A new sequence:", "".join(potts.sample(1, random_state=0)[0]))

# %%
# Grey squares are the true contacts. A mutation's effect is negative where the model finds the
# mutant less probable than the sequence itself.

_, (left, right) = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
ContactMapDisplay.from_estimator(potts, truth.interaction_strengths() > 0, ax=left)
image = right.imshow(potts.mutation_effects(letters[0]).T, "RdBu", vmin=-8, vmax=8)
plt.colorbar(image, label="log P(mutant) − log P(sequence)", shrink=0.7)
right.set_xticks(range(letters.shape[1]), letters[0], fontsize=8)
right.set_yticks(range(21), sequences.PROTEIN, fontsize=8)
plt.show()
