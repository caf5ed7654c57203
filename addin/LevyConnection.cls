Attribute VB_Name = "LevyConnection"
' The one Python process of this Excel. It is a class so that no cell can call it.
' What runs is fixed in LevySettings when the add-in is built; no workbook has a say.
Option Explicit

Private Const SERVER_MODULE As String = "levy_xl.excel.server"
Private Const NO_PROCESS As String = "Could not create" ' the DLL's words, in any language of Windows

Private mServer As Object
Private mFailure As String

Public Property Get Failure() As String
    Failure = mFailure
End Property

' Gives #N/A on a failure. From then on it returns at once: one message, and no wait per cell.
Public Function Ask(ByVal entry As String, ByRef arguments As Variant) As Variant
    Dim stage As String
    Ask = CVErr(xlErrNA)
    If Len(mFailure) > 0 Then Exit Function
    On Error GoTo Failed
    stage = "could not start"
    If mServer Is Nothing Then Set mServer = LevyStartServer()
    stage = "has stopped"
    Ask = mServer.CallUDF(SERVER_MODULE, (entry), (arguments)) ' brackets pass by value
    Exit Function
Failed:
    mFailure = "Python for levy_xl " & stage & ", so LEVY_ formulas show #N/A. " & _
        "Click Restart Python on the levy_xl tab. If that does not help, run levy-xl doctor " & _
        "at a command prompt. (" & Left$(Err.Description, 300) & ")"
    If InStr(1, mFailure, NO_PROCESS, vbTextCompare) > 0 Then
        mFailure = mFailure & " If access is denied, Defender's rule against Office starting child " & _
            "processes (D4F940AB-401B-4EFC-AADC-AD5F3C50688A) is the usual cause. Ask IT to exclude " & _
            "the python.exe that levy-xl doctor names from that rule."
    End If
    Set mServer = Nothing
    If Application.DisplayAlerts Then MsgBox mFailure, vbExclamation, "levy_xl"
End Function

Public Sub Restart()
    Set mServer = Nothing
    mFailure = ""
    LevyStopServer
End Sub
