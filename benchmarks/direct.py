"""A link to the built-in vehicle that hands messages over as they are. Packing them takes half of a simulation."""

from mavlink_export.codec import Message, mav
from mavlink_export.link.link import Link
from mavlink_export.protocol.peer import COMPONENT_ID
from padhop.simulators.builtin.vehicle import BuiltinVehicle


class DirectLink(Link):
    def __init__(self, vehicle: BuiltinVehicle) -> None:
        super().__init__(vehicle, clock=lambda: vehicle.time_s)
        self._vehicle = vehicle
        vehicle.connect(lambda message: self._inbox.append(_sent_by(message, 1, mav.MAV_COMP_ID_AUTOPILOT1)))

    def send(self, message: Message) -> None:
        self._vehicle.hear(_sent_by(message, self.peer.system_id, COMPONENT_ID))

    def _receive(self) -> None:
        self._vehicle.step()
        for tap in self.taps if self._inbox else ():
            tap(self._inbox[-1])


def _sent_by(message: Message, system: int, component: int) -> Message:
    header = message.get_header()
    header.srcSystem, header.srcComponent = system, component
    message.get_msgbuf().append(mav.PROTOCOL_MARKER_V2)
    return message
