"""Crashes QGIS 3.40.6 on quitting, with no plugin: qgis --noplugins --code qgis_exit_crash.py

A task that opens the authentication database, as any download does, leaves a handler on its
thread. The handler outlives the thread's first end, after 30 idle seconds. If a later task wakes
the thread, it ends again during the exit, and the handler uses the database that is gone by then.
"""

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import QTimer
from qgis.utils import iface

tasks = QgsApplication.taskManager()
first = QgsTask.fromFunction("First", lambda _: QgsApplication.authManager().configIds())
second = QgsTask.fromFunction("Second", lambda _: None)
second.taskCompleted.connect(lambda: QTimer.singleShot(500, iface.actionExit().trigger))
tasks.addTask(first)
QTimer.singleShot(35_000, lambda: tasks.addTask(second))
