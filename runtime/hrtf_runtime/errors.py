"""What the runtime raises."""


class HrtfRuntimeError(Exception):
    """The base of the runtime's errors. The message names the cause and the next step.

    Example::

        try:
            model = HrtfModel(path)
        except HrtfRuntimeError as error:
            sys.exit(str(error))
    """


class ModelError(HrtfRuntimeError):
    """A file is not a usable model, or the model cannot do what was asked.

    ``HrtfModel("subject.sofa")`` raises it, for example.
    """


class ArgumentError(HrtfRuntimeError, ValueError):
    """A direction, a block of audio or an option cannot be used.

    ``model.hrir(elevation=100)`` raises it, for example.
    """


class AssumptionWarning(UserWarning):
    """The model lacks a fact that a query needs, so one was assumed."""
