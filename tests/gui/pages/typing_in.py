from PySide6.QtCore import Qt
from PySide6.QtTest import QTest


def type_into(field, text):
    assert field.isVisible()
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)
