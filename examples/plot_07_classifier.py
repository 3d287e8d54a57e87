"""
Decode a class
==============

Do the couplings tell classes apart better than the means alone? ``IsingClassifier`` fits a model to
each digit, where naive Bayes takes pixels for independent.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import ConfusionMatrixDisplay, log_loss
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import BernoulliNB

from sklearn_ace import IsingClassifier

images, labels = load_digits(return_X_y=True)
train, test, train_labels, test_labels = train_test_split(images > 7, labels, random_state=0)

_, axes = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
rivals = BernoulliNB(), LogisticRegression(max_iter=1000), IsingClassifier(n_jobs=2)
for ax, classifier in zip(axes, rivals, strict=True):
    name = type(classifier).__name__
    accuracy = classifier.fit(train, train_labels).score(test, test_labels)
    loss = log_loss(test_labels, classifier.predict_proba(test))
    print(f"{name}: accuracy {accuracy:.3f}, log loss {loss:.2f}")
    ConfusionMatrixDisplay.from_estimator(classifier, test, test_labels, ax=ax, colorbar=False)
    ax.set_title(name)
plt.show()
