"""
Inside a pipeline
=================

Can the model clean noisy images for a classifier? ``transform`` replaces each pixel by the
probability that it is on, given all the others.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Binarizer

from sklearn_ace import AdaptiveClusterIsing

images, labels = load_digits(return_X_y=True)
train, test, train_labels, test_labels = train_test_split(images, labels, random_state=0)
noisy = np.where(np.random.default_rng(0).random(test.shape) < 0.08, 16 - test, test)

ising = AdaptiveClusterIsing(gamma=0.05, random_state=0)
plain = make_pipeline(Binarizer(threshold=7), LogisticRegression(max_iter=1000))
cleaned = make_pipeline(Binarizer(threshold=7), ising, LogisticRegression(max_iter=1000))
for name, pipeline in (("pixels", plain), ("conditional probabilities", cleaned)):
    accuracy = pipeline.fit(train, train_labels).score(noisy, test_labels)
    print(f"Accuracy on noisy images, from {name}: {accuracy:.2f}")

# %%
# Stray pixels fade. The classifier need not gain from that, since a pixel's own value is
# left out of its probability.

_, axes = plt.subplots(2, 8, figsize=(9, 2.6), layout="constrained")
for row, steps, label in zip(axes, (1, 2), ("noisy", "transformed"), strict=True):
    for ax, image in zip(row, cleaned[:steps].transform(noisy[:8]), strict=True):
        ax.imshow(image.reshape(8, 8), "Greys", vmin=0, vmax=1)
        ax.set(xticks=[], yticks=[])
    row[0].set_ylabel(label)
plt.show()
