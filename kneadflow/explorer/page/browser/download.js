// Saves the file that the server has written into this hidden input: its name, a serial number, and its bytes.

const [name, , content] = cb_obj.value.split(" ")
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))]))
link.download = name
link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 60000)
