"""The lock around imports that are put off until they are needed.

Python locks each module by itself. Threads that enter one package at different modules, as with
`jax` and `jax.numpy`, wait for each other, and Python ends that by handing one a half-made module.
"""

import threading

importing = threading.RLock()
