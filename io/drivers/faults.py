"""What can go wrong on a line, worded for the technician who has to mend it."""


class Fault(Exception):
    """An exchange gave nothing that can be trusted."""


class PortFault(Fault):
    """The port cannot be opened, or has vanished."""


class PortBusy(PortFault):
    """Another process holds the port."""


class Dropped(PortFault):
    """The far end has closed a network connection, as many do with an idle one."""


class Silence(Fault):
    """No whole reply came in time."""


class Garbled(Fault):
    """A reply came, but it is damaged or answers another question."""


class Refused(Fault):
    """The instrument answered with an error of its own."""
